#include "core/analysis/examples.h"

#include <algorithm>
#include <cmath>
#include <cstddef>

#include "core/analysis/truck_loop.h"

namespace safegap::analysis {
namespace {

// The paper's table is Config's defaults and TruckLoop's.
Config ExampleConfig(Policy policy) {
  Config config{.policy = policy,
                .max_grade = std::tan(kExampleRoadAngleRad),
                .alpha_per_s = TruckLoop().alpha_per_s,
                .observer_gain_per_s = TruckLoop().observer_gain_per_s};
  config.disturbance_rate_bound_mps2 =
      DisturbanceRateBound(config, kExampleRoadAngleRad * kExampleRoadRadPerS);
  return config;
}

void Summarise(ExampleRun& run) {
  const std::vector<Moment>& moments = run.moments;
  const auto lowest =
      std::min_element(moments.begin(), moments.end(),
                       [](const Moment& a, const Moment& b) { return a.margin < b.margin; });
  run.min_margin_m = lowest->margin;
  run.time_of_min_margin_s = lowest->time_s;
  if (lowest != moments.begin() && lowest + 1 != moments.end()) {
    // The vertex of the parabola through the three lowest points.
    const double before = lowest[-1].margin - lowest->margin;
    const double after = lowest[1].margin - lowest->margin;
    run.time_of_min_margin_s += kExampleStepS * (before - after) / (2 * (before + after));
  }
  run.max_margin_m = run.Largest([](const Moment& moment) { return moment.margin; });
  double sum = -(moments.front().margin + moments.back().margin) / 2;
  for (const Moment& moment : moments) sum += moment.margin;
  run.mean_margin_m = sum / static_cast<double>(moments.size() - 1);
}

}  // namespace

Traffic ExampleTraffic() {
  return {[](double) { return kExampleSpeedMps; },
          [](double time_s, double) {
            return std::tan(kExampleRoadAngleRad * std::sin(kExampleRoadRadPerS * time_s));
          }};
}

Theorem Example::theorem() const {
  return {config.alpha_per_s, config.observer_gain_per_s, config.disturbance_rate_bound_mps2,
          Abs(initial_error_mps)};
}

Example Example1() { return {ExampleConfig(Policy::kCbf)}; }

Example Example2(double observer_gain_per_s) {
  Example example{ExampleConfig(Policy::kDobCbf), 0, -5};
  example.config.observer_gain_per_s = observer_gain_per_s;
  example.config.sigma_mps = 0;
  return example;
}

Example Example3(int which_case) {
  const Policy policy = which_case == 4   ? Policy::kWorstCase
                        : which_case == 5 ? Policy::kWangXu
                        : which_case == 6 ? Policy::kDasMurray
                                          : Policy::kDobCbf;
  Example example{ExampleConfig(policy), 0, -10};
  // So that b_h/k_b is 1 m/s.
  example.config.observer_gain_per_s = example.config.disturbance_rate_bound_mps2;
  if (which_case == 1) example.config.sigma_mps = example.theorem().LargestError();
  if (which_case >= 3) example.initial_margin_m = example.theorem().NeededMargin();
  return example;
}

Example Example4() {
  Example example{ExampleConfig(Policy::kDobCbf), 0, -5};
  example.config.delay_s = 0.8;
  example.initial_margin_m = example.theorem().NeededMargin();
  return example;
}

Example FadingSigmaExample(double sigma_fade_per_m) {
  Example example = Example3(1);
  example.config.sigma_fade_per_m = sigma_fade_per_m;
  return example;
}

Example LimitedAlphaExample(double alpha_limit_mps) {
  Example example = Example3(3);
  example.config.alpha_limit_mps = alpha_limit_mps;
  example.initial_margin_m = 150;
  return example;
}

WangXuConstants WangXuConstantsOf(const Example& example) {
  const Theorem t = example.theorem();
  const double beta = t.initial_error * t.initial_error / (2 * example.initial_margin_m);
  return {beta, t.rate_bound * (2 * t.observer_gain_per_s - t.alpha_per_s) / (t.rate_bound + beta)};
}

absl::Status Follow(const Example& example, const Traffic& traffic, double duration_s,
                    double step_s, const std::function<void(const Moment&)>& watch) {
  const absl::StatusOr<Parameters> parameters = Parameters::Create(example.config);
  if (!parameters.ok()) return parameters.status();
  return Integrate(
      TruckFollowing(example.config, traffic, example.initial_margin_m, example.initial_error_mps),
      *parameters, duration_s, step_s, watch);
}

const Moment& ExampleRun::At(double time_s) const {
  const auto step = static_cast<std::size_t>(std::lround(Max(time_s, 0.0) / kExampleStepS));
  return moments[std::min(step, moments.size() - 1)];
}

double ExampleRun::Largest(const std::function<double(const Moment&)>& quantity,
                           double from_s) const {
  double largest = -kInfinity;
  for (const Moment& moment : moments) {
    if (moment.time_s >= from_s) largest = Max(largest, quantity(moment));
  }
  return largest;
}

absl::StatusOr<ExampleRun> RunExample(const Example& example) {
  ExampleRun run;
  const absl::Status status = Follow(example, ExampleTraffic(), kExampleDurationS, kExampleStepS,
                                     [&](const Moment& moment) { run.moments.push_back(moment); });
  if (!status.ok()) return status;
  Summarise(run);
  return run;
}

}  // namespace safegap::analysis
