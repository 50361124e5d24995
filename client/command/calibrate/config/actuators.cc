#include "client/command/calibrate/config/actuators.h"

#include <algorithm>
#include <cmath>

#include "client/command/calibrate/config/rounding.h"

namespace safegap::calibrate {
namespace {

// Beside the standard errors, for what the model itself has wrong.
constexpr double kLeastDelayToleranceS = 0.01;
constexpr double kLimitMargin = 0.01;
// A share this near to 1 is left at 1: the least accel_tolerance_mps2 covers the difference.
constexpr double kWholeShareSlack = 0.003;
// The largest that a config takes. It lifts a limit that a lower layer sets.
constexpr double kNoLimit = 1e6;
// No tyre gives more, whatever the limits say.
constexpr double kGripMps2 = 10;

// One side of the actuators: the brakes or the engine.
struct Side {
  const Limit& limit;
  const std::optional<Estimate>& share;
  bool share_is_stated;
  double& max_mps2;
  double& min_share;
};

// Returns how much more than a command may be delivered.
double DeclareSide(const Side& side) {
  const Estimate share = side.share.value_or(Estimate{.low = 1, .best = 1, .high = 1});
  if (side.limit.found) {
    // The largest command that surely does not meet the limit.
    const double most = side.limit.found->low * (1 - kLimitMargin) / std::min(share.high, 1.0);
    side.max_mps2 = std::min(side.max_mps2, RoundedDown(most, 2));
  }
  if (!side.share_is_stated || share.high + kWholeShareSlack < side.min_share) {
    side.min_share = std::min(side.min_share, RoundedDown(share.low + kWholeShareSlack, 2));
  }
  return share.low > 1 ? (share.high - 1) * std::min(side.max_mps2, kGripMps2) : 0;
}

// A jerk or power limit must be right, and not merely cautious. One that the data refutes goes.
double DeclaredLimit(const Limit& limit, double declared) {
  if (!limit.found || std::isinf(limit.found->high)) return IsUnset(declared) ? kUnset : kNoLimit;
  return limit.found->best == declared ? declared : Rounded(limit.found->best, 2);
}

void DeclarePower(const Plant& plant, Config& config) {
  const std::optional<Estimate>& power = plant.power_w_per_kg.found;
  config.max_power_w_per_kg = DeclaredLimit(plant.power_w_per_kg, config.max_power_w_per_kg);
  if (!power) return;
  // The config declares the most, and a share for how much less it may be.
  double most = config.max_accel_mps2 * plant.top_speed_mps;
  if (power->reach() > 0 && std::isfinite(power->high)) {
    config.max_power_w_per_kg = RoundedUp(power->high, 2);
  }
  if (std::isfinite(power->high)) most = config.max_power_w_per_kg;
  config.min_engine_share =
      std::min(config.min_engine_share, RoundedDown(power->low / most + kWholeShareSlack, 2));
}

// The delays, about the declared lag and jerk limit, between which each response lies.
Estimate CoverDelays(const Plant& plant, const Config& config) {
  Estimate delay_s{.low = plant.reaction_s.low - config.actuator_lag_s,
                   .best = plant.reaction_s.best - config.actuator_lag_s,
                   .high = plant.reaction_s.high - config.actuator_lag_s};
  // A lag that is off, at the same sum, is early in one half of a response and late in the other.
  delay_s = delay_s.Widened(plant.lag_s.reach() / 2 + plant.jitter_s + plant.undeclared_step_s / 2);
  if (const std::optional<Estimate>& jerk = plant.jerk_mps3.found) {
    // A ramp across the limits adds as much speed as a delay of half its length.
    const double half_way = std::min(config.max_accel_mps2 + config.max_brake_mps2, kGripMps2) / 2;
    const double declared_s = IsUnset(config.max_jerk_mps3) ? 0 : half_way / config.max_jerk_mps3;
    delay_s.high += std::max(half_way / jerk->low - declared_s, 0.0);
    delay_s.low -= std::max(declared_s - half_way / jerk->high, 0.0);
  }
  return delay_s;
}

// In Euler steps a command waits for a whole number of them, and each one more costs margin.
Estimate InWholeSteps(const Estimate& delay_s, double step_s) {
  constexpr double kWholeSlack = 0.05;
  const double low = delay_s.low / step_s;
  const double high = delay_s.high / step_s;
  const double first = std::max(std::min(std::round(low), std::floor(high + kWholeSlack)), 0.0);
  const double last = std::max({std::round(high), std::ceil(low - kWholeSlack), first});
  return {.low = first * step_s, .best = (first + last) / 2 * step_s, .high = last * step_s};
}

void DeclareDelay(const Plant& plant, const Prior& prior, Config& config) {
  const bool stepped = config.integrator != Integrator::kContinuous;
  // With Euler steps the filter allows for a lag that is up to a step longer, but not shorter.
  const double shorter_s = stepped ? std::min(plant.lag_s.reach(), config.control_period_s / 2) : 0;
  const double lag_s = std::min(plant.lag_s.best - shorter_s, plant.reaction_s.best);
  config.actuator_lag_s = Rounded(std::max(lag_s, 0.0), 3);

  Estimate delay_s = CoverDelays(plant, config);
  int decimals = 3;
  if (stepped) {
    delay_s = InWholeSteps(delay_s, config.control_period_s);
    decimals = 10;  // or the filter would round outward to one more step
  } else {
    delay_s = delay_s.Widened(kLeastDelayToleranceS);
  }
  config.delay_s = Rounded(std::max(delay_s.best, 0.0), decimals);
  const double tolerance_s =
      std::max(delay_s.high - config.delay_s, config.delay_s - std::max(delay_s.low, 0.0));
  config.delay_tolerance_s =
      std::max(prior.config.delay_tolerance_s, RoundedUp(tolerance_s, decimals));
}

}  // namespace

double DeclareActuators(const Plant& plant, const Prior& prior, Config& config) {
  const double excess_mps2 = std::max(
      DeclareSide({plant.brake_mps2, plant.brake_share, prior.stated.has_min_brake_share(),
                   config.max_brake_mps2, config.min_brake_share}),
      DeclareSide({plant.engine_mps2, plant.engine_share, prior.stated.has_min_engine_share(),
                   config.max_accel_mps2, config.min_engine_share}));
  DeclarePower(plant, config);
  config.max_jerk_mps3 = DeclaredLimit(plant.jerk_mps3, config.max_jerk_mps3);
  DeclareDelay(plant, prior, config);
  return excess_mps2;
}

}  // namespace safegap::calibrate
