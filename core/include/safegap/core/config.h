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
// Numbered as safegap.v1.Preset.
enum class Preset { kTruck = 1, kCar };
// Numbered as safegap.v1.Integrator.
enum class Integrator { kContinuous = 1, kForwardEuler, kSemiImplicitEuler };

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
inline constexpr Set kEdge = 1U << 7;       // all that was proven of the edge of the sensor's range

inline constexpr Set kModel = kProof | kMotion;
inline constexpr Set kPlant = kModel | kActuator;
inline constexpr Set kLead = kProof | kLeadLow | kLeadHigh;

}  // namespace voids

// Every numeric field, as X(name, default, min, max, voided when lowered, voided when raised). A
// default of kUnset means no limit, or depends on other fields; see Parameters::Create. A new field
// goes last.
// clang-format off
#define SAFEGAP_CONFIG_FIELDS(X)                                                                   \
  X(time_headway_s, 2, 0.1, 10, kModel, kModel | kFloor)                                           \
  X(standstill_gap_m, 5, 0, 1000, kNothing, kProof | kFloor)                                       \
  X(drag_per_m, 0.000428, 0, 0.01, kModel, kModel)                                                 \
  X(rolling_resistance, 0.006, 0, 0.1, kModel, kModel)                                             \
  X(control_period_s, 0.1, 0.001, 10, kNothing, kProof)                                            \
  X(delay_s, 0, 0, 5, kPlant, kPlant)                                                              \
  X(actuator_lag_s, 0, 0, 2, kPlant, kPlant)                                                       \
  X(max_accel_mps2, 1.5, 0.01, 1e6, kModel, kModel)                                                \
  X(max_brake_mps2, 5, 0.01, 1e6, kModel, kModel)                                                  \
  X(min_brake_share, 1, 0.05, 1, kPlant, kMotion)                                                  \
  X(min_engine_share, 1, 0.05, 1, kPlant, kMotion)                                                 \
  X(lead_max_brake_mps2, 6, 0.01, 1000, kOldSpeeds, kLead)                                         \
  X(lead_max_accel_mps2, 10, 0.01, 1000, kOldSpeeds, kLeadHigh)                                    \
  X(max_grade, 0.06, 0, 1, kMotion, kModel)                                                        \
  X(disturbance_rate_bound_mps2, 1.0758, 0, 1000, kMotion, kModel)                                 \
  X(gap_noise_m, 0, 0, 10, kNothing, kLead)                                                        \
  X(speed_noise_mps, 0, 0, 1, kMotion, kModel)                                                     \
  X(lead_speed_noise_mps, 0, 0, 10, kOldSpeeds, kLead)                                             \
  X(alpha_per_s, kUnset, 0.001, 100, kNothing, kNothing)                                           \
  X(alpha_limit_mps, kUnset, 0.01, 1000, kNothing, kNothing)                                       \
  X(observer_gain_per_s, kUnset, 0.001, 1000, kNothing, kNothing)                                  \
  X(sigma_mps, kUnset, 0, 1e6, kNothing, kNothing)                                                 \
  X(sigma_fade_per_m, 0, 0, 100, kNothing, kNothing)                                               \
  X(initial_estimate_mps, kUnset, -1000, 1000, kModel, kModel)                                     \
  X(initial_error_bound_mps, kUnset, 0, 2000, kNothing, kModel)                                    \
  X(floor_approach_rate_per_s, 0.7, 0.05, 10, kNothing, kNothing)                                  \
  X(floor_reserve_m, 1, 0, 100, kNothing, kNothing)                                                \
  X(max_dropout_s, 0.5, 0, 60, kNothing, kNothing)                                                 \
  X(cut_in_grace_s, 0, 0, 10, kNothing, kNothing)                                                  \
  X(delay_tolerance_s, 0, 0, 2, kPlant, kPlant)                                                    \
  X(max_jerk_mps3, kUnset, 0.1, 1e6, kPlant, kPlant)                                               \
  X(max_power_w_per_kg, kUnset, 0.1, 1e6, kModel, kModel)                                          \
  X(accel_tolerance_mps2, 0, 0, 10, kMotion, kModel)                                               \
  X(sensor_range_m, kUnset, 1, 1e5, kEdge, kEdge)
// clang-format on

struct Config {
  Policy policy = Policy::kGuarded;
#define SAFEGAP_MEMBER(name, usual, ...) double name = usual;
  SAFEGAP_CONFIG_FIELDS(SAFEGAP_MEMBER)
#undef SAFEGAP_MEMBER
  bool net_acceleration = false;
  Integrator integrator = Integrator::kContinuous;
};

// The defaults for that kind of vehicle under that policy. Config() is a truck's.
Config PresetConfig(Preset preset, Policy policy = Policy::kGuarded);

// Field by field, with unset equal to unset.
bool SameConfig(const Config& a, const Config& b);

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
