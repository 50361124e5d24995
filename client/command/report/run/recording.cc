#include "client/command/report/run/recording.h"

#include "absl/strings/str_format.h"

namespace safegap::report {
namespace {

constexpr const char* kRunTimeAxis = "time (s)";
constexpr double kCloseUpS = 60;
// Of samples closer together than this, the close-up keeps the one with the lowest h.
constexpr double kCloseUpStepS = 0.099;

}  // namespace

void Curves::Add(const sim::Sample& s) {
  grade_percent.Add(s.time_s, 100 * s.grade);
  speed.Add(s.time_s, s.speed_mps);
  lead_speed.Add(s.time_s, s.lead_speed_mps);
  gap.Add(s.time_s, s.gap_m);
  margin.Add(s.time_s, s.min_margin_m);
  nominal.Add(s.time_s, s.nominal_accel_mps2);
  accel.Add(s.time_s, s.accel_mps2);
  disturbance.Add(s.time_s, s.disturbance_mps);
  estimate.Add(s.time_s, s.disturbance_estimate_mps);
  estimate_low.Add(s.time_s, s.disturbance_estimate_mps - s.observer_error_bound_mps);
  estimate_high.Add(s.time_s, s.disturbance_estimate_mps + s.observer_error_bound_mps);
  unguaranteed.Add(s.time_s, s.guaranteed ? 0 : 1);
  if (s.min_margin_m < lowest_margin.y) lowest_margin = {s.time_s, s.min_margin_m};
}

Plot Curves::GradePlot() const {
  return {.x_label = kRunTimeAxis,
          .y_label = "grade (%)",
          .lines = {{"road under the truck", grade_percent.Points(), kRoadPen}},
          .height = 90};
}

std::vector<Plot> Curves::Plots(bool can_guarantee) const {
  std::vector<Plot> plots = {
      GradePlot(),
      {kRunTimeAxis, "speed (m/s)", {{"truck", speed.Points()}, {"lead", lead_speed.Points(), 1}}},
      {.x_label = kRunTimeAxis,
       .y_label = "gap (m)",
       .lines = {{"bumper to bumper", gap.Points()}},
       .shows_zero = true,
       .height = 110},
      {.x_label = kRunTimeAxis,
       .y_label = "margin h (m)",
       .lines = {{"h, the lowest of each period", margin.Points()}},
       .stripes = {"guarantee off",
                   can_guarantee ? unguaranteed.WherePositive() : std::vector<Interval>()},
       .marks = {{absl::StrFormat("lowest h: %.3f m at %.1f s", lowest_margin.y, lowest_margin.x),
                  lowest_margin}},
       .shows_zero = true},
      {kRunTimeAxis, "u (m/s²)", {{"nominal u", nominal.Points(), 1}, {"safe u", accel.Points()}}},
      {kRunTimeAxis,
       "b (m/s)",
       {{"the observer's estimate", estimate.Points()}, {"true b", disturbance.Points(), 1}},
       {Between("the estimate ± its bound E", estimate_low.Lows(), estimate_high.Highs())}}};
  for (Plot& plot : plots) plot.x_range = margin.Span();
  return plots;
}

void Recording::Add(const sim::Sample& sample) {
  whole_.Add(sample);
  const auto slot = [](const sim::Sample& s) { return std::floor(s.time_s / kCloseUpStepS); };
  if (recent_.empty() || slot(sample) != slot(recent_.back())) {
    recent_.push_back(sample);
  } else if (sample.min_margin_m < recent_.back().min_margin_m) {
    recent_.back() = sample;
  }
  while (recent_.front().time_s < sample.time_s - kCloseUpS) recent_.pop_front();

  if (sample.time_s < whole_.lowest_margin.x + kCloseUpS / 2) {
    around_lowest_.clear();
  } else if (around_lowest_.empty()) {
    around_lowest_ = recent_;
  }
}

Curves Recording::CloseUp() const {
  Curves curves;
  for (const sim::Sample& sample : around_lowest_.empty() ? recent_ : around_lowest_)
    curves.Add(sample);
  return curves;
}

}  // namespace safegap::report
