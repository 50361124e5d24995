// A config that has been checked, with its defaults filled in and its constants worked out.

#ifndef SAFEGAP_CORE_PARAMETERS_H_
#define SAFEGAP_CORE_PARAMETERS_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "safegap/core/barrier.h"
#include "safegap/core/config.h"
#include "safegap/core/observer.h"

namespace safegap {

// A state is late only when it comes this much past the period: half of all k × 0.1 steps exceed
// 0.1 by rounding.
inline constexpr double kTimingSlackS = 10e-6;

// Cheap to copy, and never invalid.
class Parameters {
 public:
  // What the formulas use again and again.
  struct Constants {
    ObserverGains observer;
    BarrierShape barrier;
    double inverse_headway;  // κ = 1/T
    double steady_error;     // b_h/k_b
    double road_low;         // the least and the most resistance within max_grade, in m/s²
    double road_high;
    double road_rate;         // b_h/T
    double sure_brake;        // the deceleration that the brakes deliver at the least
    double longest_hold;      // how long a command may be held: the period and its slack
    double approach_rate;     // floor_approach_rate_per_s, slowed to what one period can do
    double gap_baseline;      // over this time a noisy gap bounds the lead's speed best
    double rounding_room;     // margin that the floor keeps against rounding, in m
    double gap_speed_doubt;   // the most that the lead's speed, as the gap bounds it, is short by
    double least_resistance;  // the road's, less or plus accel_tolerance_mps2
    double most_resistance;
    double earliest_delay;  // of a command; with Euler steps, rounded outward to whole ones
    double latest_delay;
    double grace;       // cut_in_grace_s; with Euler steps, rounded down to whole ones
    double step_shift;  // θ P: Euler steps move positions as if speeds changed this much later
    double jerk;        // max_jerk_mps3, or more than any step can tell from no limit
    double settling;    // after this long, no command is felt any more
    bool stepped;       // by Euler's method
    bool limits_jerk;
    bool limits_power;
    bool gradual;  // the actuators have a lag or a jerk limit
    bool linear;   // they have one exact delay, and at most an exact lag
    bool damps;    // the headway is short enough for comfort to make waves
    bool has_range;
    double range_edge;  // the nearest that something from beyond sensor_range_m can seem to be
  };

  // INVALID_ARGUMENT names a field that is out of range, or says why the config can promise
  // nothing.
  static absl::StatusOr<Parameters> Create(const Config& config);

  // The config in force. sigma_mps stays unset under the policies whose σ varies.
  const Config& config() const { return config_; }
  const Constants& constants() const { return constants_; }

  // The same for an obstacle with a standstill gap of its own, which must be in range.
  Parameters WithStandstillGap(double standstill_gap_m) const {
    Parameters other = *this;
    other.config_.standstill_gap_m = standstill_gap_m;
    return other;
  }

  // Whether the two filter alike.
  bool operator==(const Parameters& other) const { return SameConfig(config_, other.config_); }

 private:
  friend struct ParametersTestPeer;
  explicit Parameters(const Config& config);

  Config config_;
  Constants constants_;
};

// What is allowed in a valid config but probably not meant.
std::vector<std::string> ConfigWarnings(const Config& config);

}  // namespace safegap

#endif  // SAFEGAP_CORE_PARAMETERS_H_
