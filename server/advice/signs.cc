#include "server/advice/signs.h"

#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>

#include "safegap/core/parameters.h"

namespace safegap::server {
namespace {

// Callers may compute in float32.
constexpr double kFloatRounding = std::numeric_limits<float>::epsilon();
constexpr double kDoubleRounding = std::numeric_limits<double>::epsilon();
// A gap that is a multiple of more than this is a round number, and not a rounded one.
constexpr double kCoarsestGrainM = 1e-3;

// Below this, a speed is as good as steady, and shows nothing.
constexpr double kLeastAccelMps2 = 0.02;

// Euler steps fit exactly. Continuous motion fits loosely, since u may change within a step.
constexpr double kEulerFit = 0.02;
constexpr double kContinuousFit = 0.3;
constexpr double kOrdinaryJerkMps3 = 1;
// With more doubt, one integrator could pass for another.
constexpr double kMostGapDoubt = 1.0 / 6;

// Room for a simulator's own way of integrating a lag.
constexpr double kNetFitMps2 = 1e-3;
// A small part of any road's resistance.
constexpr double kMostSpeedDoubtMps2 = 5e-3;

constexpr double kRecentLeadSpeedS = 5;

// The value of a number's lowest bit. A difference of rounded positions is as coarse as they are.
double Grain(double value) {
  if (value == 0) return kInfinity;
  constexpr int kFractionBits = 52;
  const std::uint64_t digits = std::bit_cast<std::uint64_t>(value) | (1ULL << kFractionBits);
  return std::ldexp(1.0, std::ilogb(value) - kFractionBits + std::countr_zero(digits));
}

bool SeesLead(const Moment& moment) {
  return moment.gap_m < kInfinity && !IsUnset(moment.lead_speed_mps) &&
         moment.time_s - moment.lead_speed_time_s <= kTimingSlackS;
}

// In such a step, even continuous motion may have all its change of speed at one end.
bool StopsOrStarts(double before_mps, double after_mps) {
  return (before_mps > 0) != (after_mps > 0);
}

// The mean of u - v' over the step. Unset if u is not known.
double MeasureResistance(const Config& c, const Sample& sample, double accel_mps2) {
  if (!IsUnset(sample.applied_accel_mps2)) return sample.applied_accel_mps2 - accel_mps2;
  if (c.delay_s + c.actuator_lag_s == 0 && IsUnset(c.max_jerk_mps3)) {
    return sample.before.command_mps2 - accel_mps2;
  }
  // The observer has followed the commands through the actuators, and has taken the drag off.
  const double v0 = sample.before.speed_mps;
  const double v1 = sample.after.speed_mps;
  return (sample.residual_mps + sample.before.estimate_mps) / c.time_headway_s +
         c.drag_per_m * (v0 * v0 + v0 * v1 + v1 * v1) / 3;
}

}  // namespace

bool StepIsUndeclared(const Config& config, const Sample& sample) {
  const double excess_s = sample.step_s() - config.control_period_s;
  return excess_s > kTimingSlackS ||
         (excess_s < -kTimingSlackS && config.integrator != Integrator::kContinuous);
}

std::optional<bool> GapSign::Fits(Integrator integrator) const {
  if (integrator == Integrator::kContinuous) {
    if (bend > kContinuousFit) return std::nullopt;
    return std::fabs(excess) <= kContinuousFit;
  }
  const double expected = integrator == Integrator::kForwardEuler ? -0.5 : 0.5;
  return std::fabs(excess - expected) <= kEulerFit + doubt;
}

std::optional<GapSign> ReadGapSign(const Config& config, const Sample& sample) {
  const Moment& before = sample.before;
  const Moment& after = sample.after;
  if (sample.lead_changed || !SeesLead(before) || !SeesLead(after) ||
      StopsOrStarts(before.speed_mps, after.speed_mps) ||
      StopsOrStarts(before.lead_speed_mps, after.lead_speed_mps)) {
    return std::nullopt;
  }
  const double step_s = sample.step_s();
  const double opening_before_mps = before.lead_speed_mps - before.speed_mps;
  const double opening_mps = after.lead_speed_mps - after.speed_mps;
  const double change_mps = opening_mps - opening_before_mps;
  if (std::fabs(change_mps) < kLeastAccelMps2 * step_s) return std::nullopt;

  const double gap_error_m =
      config.gap_noise_m + Min(Min(Grain(before.gap_m), Grain(after.gap_m)), kCoarsestGrainM);
  const double speed_error_mps = config.speed_noise_mps + config.lead_speed_noise_mps +
                                 kFloatRounding * std::fabs(after.speed_mps + after.lead_speed_mps);
  const double error_m = 2 * gap_error_m + speed_error_mps * step_s +
                         kDoubleRounding * std::fabs(after.time_s * opening_mps);
  const double lever_m = change_mps * step_s;
  const double doubt = error_m / std::fabs(lever_m);
  if (doubt > kMostGapDoubt) return std::nullopt;
  const double trapezoid_m = step_s * (opening_before_mps + opening_mps) / 2;
  return GapSign{.excess = (after.gap_m - before.gap_m - trapezoid_m) / lever_m,
                 .doubt = doubt,
                 .bend = kOrdinaryJerkMps3 * step_s * step_s / (12 * std::fabs(change_mps))};
}

bool SpeedSign::FitsNetAcceleration() const { return resistance_mps2 <= kNetFitMps2 + doubt_mps2; }

std::optional<SpeedSign> ReadSpeedSign(const Config& config, const Sample& sample) {
  const double speed_mps = sample.after.speed_mps;
  const double accel_mps2 = (speed_mps - sample.before.speed_mps) / sample.step_s();
  const double doubt_mps2 =
      (2 * config.speed_noise_mps + kFloatRounding * speed_mps) / sample.step_s();
  if (Min(sample.before.speed_mps, speed_mps) <= 0 || std::fabs(accel_mps2) < kLeastAccelMps2 ||
      doubt_mps2 > kMostSpeedDoubtMps2) {
    return std::nullopt;
  }
  const double resistance_mps2 = MeasureResistance(config, sample, accel_mps2);
  if (IsUnset(resistance_mps2)) return std::nullopt;
  return SpeedSign{.resistance_mps2 = std::fabs(resistance_mps2),
                   .doubt_mps2 = doubt_mps2,
                   .speed_mps = speed_mps,
                   .drag_mps2 = config.drag_per_m * speed_mps * speed_mps};
}

std::optional<bool> HasLeadSpeed(const Sample& sample) {
  const Moment& now = sample.after;
  if (now.gap_m == kInfinity) return std::nullopt;
  return !IsUnset(now.lead_speed_mps) && now.time_s - now.lead_speed_time_s <= kRecentLeadSpeedS;
}

}  // namespace safegap::server
