// A config and a hostile world within it, drawn from a genome that a search can mutate.

#ifndef SAFEGAP_TESTS_SERVER_FALSIFIER_SCENARIO_H_
#define SAFEGAP_TESTS_SERVER_FALSIFIER_SCENARIO_H_

#include <array>
#include <cstdint>
#include <vector>

#include "safegap/core/config.h"
#include "tests/support/plant.h"

namespace safegap::falsifier {

// SplitMix64: the same numbers from every standard library.
class Random {
 public:
  explicit Random(std::uint64_t seed) : state_(seed) {}

  std::uint64_t Next() {
    std::uint64_t z = state_ += 0x9e3779b97f4a7c15;
    z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9;
    z = (z ^ (z >> 27)) * 0x94d049bb133111eb;
    return z ^ (z >> 31);
  }
  double Unit() { return static_cast<double>(Next() >> 11) * 0x1p-53; }
  double Between(double low, double high) { return low + (high - low) * Unit(); }

 private:
  std::uint64_t state_;
};

// Each gene lies in [0, 1).
using Genome = std::array<double, 400>;

enum class Noise { kUnsafeBias, kFlipsAtAttack, kAlternating, kUniform, kCount };
enum class Nominal { kFullThrottle, kAbsent, kBangBang, kRandom, kCount };
enum class Timing { kEven, kUneven, kShortAndLong, kCount };
enum class Cruise { kSteady, kWandering, kStopAndGo, kCount };
enum class Change { kNone, kAnnounced, kUnannounced, kLeavesAndReturns, kCount };
enum class Dropouts { kRandom, kLongest, kLongestAtAttack, kCount };
enum class Jitter { kBrakesLate, kLate, kEarly, kRandom, kCount };
enum class Gusts { kTurnAtAttack, kFromBehind, kRandom, kCount };
enum class Stray { kGap, kLeadSpeed, kSpeed, kCount };

// Some Configure calls between two states.
struct Reconfiguration {
  enum class Kind {
    kReal,        // the world changes with the config
    kCautious,    // the config allows more, and the world stays as it was
    kCorrection,  // the config was false until now
  };

  Kind kind;
  double time_s;
  std::vector<Config> calls;
  bool just_before_a_state;  // and not just after one
  bool with_the_ticks;       // as FilterRequest.config, and not by Configure
};

// Something else to stay behind. It is placed when it appears.
struct ObstaclePlan {
  double appears_s;  // infinite: never
  double leaves_s;
  double margin_m;
  double speed_mps;
  bool stands;  // for good, as a stop line does
  double attack_s;
  // Unset: the config's. It becomes the second at `respaces_s`.
  std::array<double, 2> standstill_gap_m;
  double respaces_s;
  double speed_loss;
  std::array<double, 2> swaps_s;  // with the lead, if the leads have IDs
};

inline constexpr int kObstacles = 3;

struct Scenario {
  Config config;    // what is true at the start
  Config declared;  // the same, unless a correction is to come
  std::uint64_t seed;
  double duration_s;
  double time_origin_s;

  double speed_mps;
  double lead_speed_mps;
  double margin_m;
  double earlier_accel_mps2;  // what is in flight when the vehicle appears

  // At the attack the lead brakes as hard as declared, and about then the road falls away.
  double attack_s;
  double attack_length_s;
  double road_share;  // where the road starts, from the steepest descent to the steepest climb
  double road_lead_s;
  bool road_wanders;
  bool shares_wander;
  Cruise cruise;
  Jitter jitter;
  Gusts gusts;
  // With Euler steps.
  testing::EulerRule euler;
  bool rounds_delay_down;

  Nominal nominal;
  double nominal_period_s;
  Timing timing;
  Noise noise;
  bool reports_applied;

  double lead_speed_loss;  // 1: none at all
  double lead_speed_latency_s;

  Change change;
  double change_s;
  double new_margin_m;
  double new_lead_speed_mps;

  bool named;  // the leads have IDs, so their gaps may drop out
  Dropouts dropouts;
  double dropout_share;

  std::array<ObstaclePlan, kObstacles> obstacles;
  bool sees_beyond_range;  // the sensor reports more than it must
  double preview_share;    // of the states, which are previewed first

  std::vector<Reconfiguration> reconfigurations;  // by time
  bool cuts_to_limits;  // a lower limit holds for the commands already in flight too

  // A driver takes over, and the vehicle reports that.
  double override_s;
  double override_length_s;
  double override_mps2;
  bool override_only_brakes;

  // One reading is wrong by more than its noise.
  double stray_s;
  Stray stray;
  double stray_error;
  bool stray_is_obstacles;  // if one is listed, and the stray is no speed of the vehicle's own

  // States are refused, and the fallback is applied. It lasts longer than any config's period.
  double outage_s;
  double outage_length_s;
  // Instead, another server answers meanwhile, with full throttle, for over one and a half periods.
  bool outage_is_elsewhere;

  double repeat_share;  // of the states, which are sent twice
  double crash_s;       // when the server loses the state that it has just answered
  double move_s;        // when the fleet is exported and imported
};

Scenario Decode(const Genome& genome);

}  // namespace safegap::falsifier

#endif  // SAFEGAP_TESTS_SERVER_FALSIFIER_SCENARIO_H_
