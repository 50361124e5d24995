#include "core/analysis/design.h"

#include <cmath>

#include "absl/strings/str_format.h"
#include "core/analysis/bisect.h"

namespace safegap::analysis {
namespace {

// The least gain of which half is still a valid α.
constexpr double kLeastDesignGainPerS = 0.002;

// Rounds down to three digits, for a config that people read.
double ThreeDigits(double value) {
  const double scale = std::pow(10, 2 - std::floor(std::log10(value)));
  return std::floor(value * scale + 1e-9) / scale;
}

}  // namespace

absl::StatusOr<Design> Recommend(Config config, double speed_mps) {
  config.policy = Policy::kDobCbf;
  absl::StatusOr<Parameters> parameters = Parameters::Create(config);
  if (!parameters.ok()) return parameters.status();

  const auto with_gain = [config](double gain) {
    Config tried = config;
    tried.observer_gain_per_s = gain;
    if (IsUnset(config.alpha_per_s)) {
      tried.alpha_per_s = Clamp(gain / 2, kLeastDesignGainPerS / 2, TruckLoop().alpha_per_s);
    }
    return tried;
  };
  // A command that is held for a period is half a period late on average.
  const double reserve_s = kDelayReserve * (config.delay_s + config.control_period_s / 2);
  const auto keeps_reserve = [&](double gain) {
    const absl::StatusOr<Parameters> tried = Parameters::Create(with_gain(gain));
    return tried.ok() && DelayMargin(LoopOf(*tried, speed_mps)).delay_s > reserve_s &&
           DelayMargin(LoopOf(*tried, 0)).delay_s > reserve_s;
  };
  double gain = config.observer_gain_per_s;
  if (IsUnset(gain)) {
    gain = ThreeDigits(LargestWhere(kLeastDesignGainPerS, Min(0.2 / config.control_period_s, 10.0),
                                    keeps_reserve));
    if (!keeps_reserve(gain)) {
      return absl::InvalidArgumentError(absl::StrFormat(
          "with delay_s %g, no observer gain leaves the paper's policy stable with %g%% of the "
          "delay to spare; %slengthen time_headway_s, or use POLICY_GUARDED",
          config.delay_s, 100 * (kDelayReserve - 1),
          IsUnset(config.alpha_per_s) ? "" : "lower alpha_per_s, "));
    }
  }
  parameters = Parameters::Create(with_gain(gain));
  if (!parameters.ok()) return parameters.status();

  const Config& chosen = parameters->config();
  // The bound is a fixed point of E <- ρ E + increment.
  const Observer<> one_step = Learn<double>({gain, chosen.disturbance_rate_bound_mps2}, {},
                                            {chosen.control_period_s, 1, 0});
  return Design{*parameters,
                {chosen.alpha_per_s, gain, chosen.disturbance_rate_bound_mps2,
                 chosen.initial_error_bound_mps},
                LoopOf(*parameters, speed_mps),
                one_step.bound / one_step.estimate};
}

}  // namespace safegap::analysis
