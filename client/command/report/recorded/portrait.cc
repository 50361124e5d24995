#include "client/command/report/recorded/portrait.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/command/sim/summary.h"

namespace safegap::report {
namespace {

// The close-up shows this long before the moment and after it.
constexpr double kCloseUpHalfS = 15;
// In a longer stretch, a hard stop is too narrow to read.
constexpr double kNeedsCloseUpS = 180;
// A later start, as in Unix time, would not fit on the axis.
constexpr double kLatestPlainStartS = 1e6;

double OrNan(bool is_set, double value) { return is_set ? value : NAN; }

// Leaves out a line that has nothing to show.
std::vector<Line> Drawn(std::vector<Line> lines) {
  std::erase_if(lines, [](const Line& line) {
    return std::ranges::none_of(line.points, [](const Point& at) { return std::isfinite(at.y); });
  });
  return lines;
}

}  // namespace

void SampleCurves::Timeline::Add(double time_s, const std::vector<std::string>& names) {
  for (const std::string& name : names) rows_[name];
  for (auto& [name, row] : rows_)
    row.Add(time_s, static_cast<double>(std::ranges::count(names, name)));
}

std::vector<Stripes> SampleCurves::Timeline::Rows() const {
  std::vector<Stripes> rows;
  rows.reserve(rows_.size());
  for (const auto& [name, row] : rows_) rows.push_back({name, row.WherePositive()});
  return rows;
}

void SampleCurves::Add(double time_s, const v1::ReplayedSample& sample,
                       const v1::VehicleConfig& config) {
  const v1::VehicleState& state = sample.state();
  const v1::SafeCommand& command = sample.command();
  const v1::Diagnostics& d = command.diagnostics();
  double nearest_m = NAN;
  for (const v1::Obstacle& obstacle : state.obstacles()) {
    if (obstacle.has_gap_m()) nearest_m = std::fmin(nearest_m, obstacle.gap_m());
  }
  gap_.Add(time_s, OrNan(state.has_gap_m(), state.gap_m()));
  obstacle_gap_.Add(time_s, nearest_m);
  speed_.Add(time_s, state.speed_mps());
  // Readings that are rarer than states are joined, for as long as there is a lead.
  if (sample.has_lead_speed() || !state.has_gap_m()) {
    lead_speed_.Add(time_s, OrNan(sample.has_lead_speed(), sample.lead_speed().speed_mps()));
  }
  const double margin_m = OrNan(d.has_margin_m(), d.margin_m());
  margin_.Add(time_s, margin_m);
  if (margin_m < lowest_margin_.y) lowest_margin_ = {time_s, margin_m};
  unguaranteed_.Add(time_s, command.guaranteed() ? 0 : 1);

  const double nominal_mps2 =
      std::clamp(state.nominal_accel_mps2(), -config.max_brake_mps2(), config.max_accel_mps2());
  nominal_.Add(time_s, OrNan(state.has_nominal_accel_mps2(), nominal_mps2));
  accel_.Add(time_s, command.accel_mps2());
  max_safe_.Add(time_s, OrNan(d.has_max_safe_accel_mps2(), d.max_safe_accel_mps2()));
  residual_.Add(time_s, OrNan(d.has_observer_residual_mps(), d.observer_residual_mps()));
  error_.Add(time_s, OrNan(d.has_observer_error_mps(), d.observer_error_mps()));
  const double bound_mps = OrNan(d.has_observer_error_bound_mps(), d.observer_error_bound_mps());
  bound_.Add(time_s, bound_mps);
  negative_bound_.Add(time_s, -bound_mps);

  std::vector<std::string> names;
  if (d.constraint() != v1::CONSTRAINT_UNSPECIFIED) {
    const bool by_obstacle = !d.binding_obstacle_id().empty() && d.intervened();
    names = {d.constraint() == v1::CONSTRAINT_NONE
                 ? "none: the nominal"
                 : sim::ConstraintName(d.constraint()) +
                       (by_obstacle ? ", toward an obstacle" : "")};
  }
  constraints_.Add(time_s, names);
  names.clear();
  for (const int reason : d.reasons()) names.push_back(sim::ReasonName(reason));
  if (std::exchange(refused_, false)) names.emplace_back("a state was refused");
  reasons_.Add(time_s, names);
}

double SampleCurves::duration_s() const {
  const Interval span = speed_.Span().value_or(Interval{0, 0});
  return span.to - span.from;
}

std::vector<Plot> SampleCurves::Plots(const std::string& time_label) const {
  std::vector<Plot> plots = {
      {.x_label = time_label,
       .y_label = "gap (m)",
       .lines = Drawn({{"to the lead", gap_.Points()},
                       {"to the nearest obstacle", obstacle_gap_.Points(), 2}}),
       .shows_zero = true,
       .height = 110},
      {.x_label = time_label,
       .y_label = "speed (m/s)",
       .lines = Drawn({{"the vehicle", speed_.Points()}, {"its lead", lead_speed_.Points(), 1}}),
       .height = 110},
      {.x_label = time_label,
       .y_label = "margin h (m)",
       .lines = Drawn({{"h, from the readings", margin_.Points()}}),
       .stripes = {"guarantee off", unguaranteed_.WherePositive()},
       .shows_zero = true,
       .height = 130}};
  if (std::isfinite(lowest_margin_.y)) {
    plots.back().marks = {
        {absl::StrFormat("lowest h: %.3f m at %.1f s", lowest_margin_.y, lowest_margin_.x),
         lowest_margin_}};
  }
  if (const std::vector<Stripes> rows = reasons_.Rows(); !rows.empty()) {
    plots.push_back(RowPlot(time_label, "why off", rows));
  }
  plots.push_back({.x_label = time_label,
                   .y_label = "u (m/s²)",
                   .lines = Drawn({{"the command", accel_.Points()},
                                   {"the nominal, within the limits", nominal_.Points(), 1},
                                   {"the largest safe u", max_safe_.Points(), kBoundPen}}),
                   .shows_zero = true,
                   .height = 130});
  if (const std::vector<Stripes> rows = constraints_.Rows(); !rows.empty()) {
    plots.push_back(RowPlot(time_label, "u set by", rows));
  }
  plots.push_back(
      {.x_label = time_label,
       .y_label = "observer (m/s)",
       .lines =
           Drawn({{"its residual", residual_.Points()}, {"its true error e", error_.Points(), 1}}),
       .areas = {Between("the bound ± E on its error", negative_bound_.Lows(), bound_.Highs())},
       .shows_zero = true,
       .height = 110});
  for (Plot& plot : plots) plot.x_range = speed_.Span();
  return plots;
}

void Portrait::Add(const v1::ReplayedSample& sample) {
  if (sample.has_config()) config_ = sample.config();
  episodes_ = sample.episode() + 1;
  if (sample.command().has_error() && first_error_.empty()) {
    first_error_ = sample.command().error().message();
  }
  if (sample.episode() != subject_.moment.episode()) return;
  const double time_s = sample.state().time_s();
  const double moment_s = subject_.moment.time_s();
  if (!config_at_moment_.has_policy() || time_s == moment_s) config_at_moment_ = config_;
  if (sample.command().has_error()) {
    whole_.NoteRefusal();
    if (std::fabs(latest_s_ - moment_s) <= kCloseUpHalfS) close_up_.NoteRefusal();
    return;
  }
  latest_s_ = time_s;
  if (std::isnan(origin_s_))
    origin_s_ = std::fabs(time_s) > kLatestPlainStartS ? std::floor(time_s) : 0;
  if (time_s == moment_s)
    binding_obstacle_id_ = sample.command().diagnostics().binding_obstacle_id();
  whole_.Add(time_s - origin_s_, sample, config_);
  if (std::fabs(time_s - moment_s) <= kCloseUpHalfS)
    close_up_.Add(time_s - origin_s_, sample, config_);
}

void Portrait::AddTo(Page& page) const {
  const v1::VehicleSummary& one = vehicle();
  page.AddSubheading("Vehicle", one.vehicle_id());
  if (!one.fleet_id().empty()) page.AddFact("Fleet", one.fleet_id());
  std::string text =
      absl::StrCat("Of ", one.samples(), " answers, ", ShareText(one.guaranteed(), one.samples()),
                   " were guaranteed and ", ShareText(one.intervened(), one.samples()),
                   " held the nominal back.");
  if (one.has_lowest_margin_m()) {
    absl::StrAppendFormat(&text, " Its lowest h was %.3f m, at %s.", one.lowest_margin_m().value(),
                          WhenText(one.lowest_margin_m()));
  }
  if (one.has_first_loss()) {
    absl::StrAppend(&text, " It first lost the promise at ", WhenText(one.first_loss()), ": ",
                    LossText(one), ".");
  }
  page.AddParagraph(text);
  if (!first_error_.empty()) page.AddFact("Its first refusal", first_error_);
  if (!binding_obstacle_id_.empty()) {
    page.AddFact("The obstacle that bound at " + subject_.why, binding_obstacle_id_);
  }
  if (std::isnan(origin_s_)) return;

  const std::string time_label =
      origin_s_ == 0 ? "time (s)" : absl::StrFormat("time since %.0f (s)", origin_s_);
  page.AddFigure(episodes_ > 1 ? absl::StrFormat("Episode %d, of its episodes 0 to %d.",
                                                 subject_.moment.episode(), episodes_ - 1)
                               : "Its whole run.",
                 whole_.Plots(time_label));
  if (whole_.duration_s() > kNeedsCloseUpS && !subject_.why.empty()) {
    page.AddFigure("The half minute around " + subject_.why + ".", close_up_.Plots(time_label));
  }
}

std::string WhenText(const v1::Occurrence& moment) {
  return absl::StrFormat(
      "%.2f s%s", moment.time_s(),
      moment.episode() > 0 ? absl::StrCat(" of episode ", moment.episode()) : "");
}

std::string LossText(const v1::VehicleSummary& vehicle) {
  if (vehicle.first_loss_reasons().empty()) return "the next state was refused";
  return absl::StrJoin(vehicle.first_loss_reasons(), ", ",
                       [](std::string* out, int reason) { *out += sim::ReasonName(reason); });
}

}  // namespace safegap::report
