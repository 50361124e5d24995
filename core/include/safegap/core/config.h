// What a user declares about a vehicle, its world and its filter. The fields are those of
// safegap.v1.VehicleConfig, whose comments explain them.

#ifndef SAFEGAP_CORE_CONFIG_H_
#define SAFEGAP_CORE_CONFIG_H_

#include <span>
#include <string_view>

#include "absl/status/status.h"
#include "safegap/core/real.h"

namespace safegap {

// Numbered as safegap.v1.Policy.
enum class Policy { kCbf = 1, kDobCbf, kWorstCase, kWangXu, kDasMurray, kGuarded };

// A field left at kUnset gets a default that depends on the others; see Parameters::Create.
struct Config {
  Policy policy = Policy::kGuarded;

  double time_headway_s = 2;
  double standstill_gap_m = 5;

  double drag_per_m = 0.000428;
  double rolling_resistance = 0.006;
  double control_period_s = 0.1;
  double delay_s = 0;
  double actuator_lag_s = 0;
  double max_accel_mps2 = 1.5;
  double max_brake_mps2 = 5;
  double min_brake_share = 1;
  double min_engine_share = 1;

  double lead_max_brake_mps2 = 6;
  double lead_max_accel_mps2 = 10;
  double max_grade = 0.06;
  double disturbance_rate_bound_mps2 = 1.0758;

  double gap_noise_m = 0;
  double speed_noise_mps = 0;
  double lead_speed_noise_mps = 0;

  double alpha_per_s = kUnset;
  double alpha_limit_mps = kUnset;
  double observer_gain_per_s = kUnset;
  double sigma_mps = kUnset;
  double sigma_fade_per_m = 0;
  double initial_estimate_mps = kUnset;
  double initial_error_bound_mps = kUnset;

  double floor_approach_rate_per_s = 0.7;
  double floor_reserve_m = 1;

  double max_dropout_s = 0.5;
  double cut_in_grace_s = 0;
};

// Field by field, with unset equal to unset.
bool SameConfig(const Config& a, const Config& b);

// What a running vehicle may no longer rely on once a field has changed. A looser bound may correct
// a false one, so it voids what rested on the old; a tighter one may start anywhere between two
// states. docs/guarantee.md has the reasons.
namespace voids {

using Set = unsigned;
inline constexpr Set kNothing = 0;
inline constexpr Set kProof = 1U << 0;      // of the latest answer's promises
inline constexpr Set kFloor = 1U << 1;      // on h, until it is met again
inline constexpr Set kMotion = 1U << 2;     // the observer's bound, and the distance driven
inline constexpr Set kActuator = 1U << 3;   // the bounds on what it delivers now
inline constexpr Set kLeadLow = 1U << 4;    // the low bounds on the lead that outdo its readings
inline constexpr Set kLeadHigh = 1U << 5;   // the high ones
inline constexpr Set kOldSpeeds = 1U << 6;  // lead speeds that were read before the change

inline constexpr Set kModel = kProof | kMotion;
inline constexpr Set kPlant = kModel | kActuator;
inline constexpr Set kLead = kProof | kLeadLow | kLeadHigh;

}  // namespace voids

// One numeric field of Config, with its closed range.
struct ConfigField {
  std::string_view name;
  double Config::*member;
  double min;
  double max;
  voids::Set when_lowered = voids::kNothing;
  voids::Set when_raised = voids::kNothing;

  // INVALID_ARGUMENT, naming the field and its range, unless the value lies within it.
  absl::Status Check(double value) const;
};

// Every numeric field of Config.
std::span<const ConfigField> ConfigFields();

}  // namespace safegap

#endif  // SAFEGAP_CORE_CONFIG_H_
