// The truth that a scenario describes: a truck, a lead, obstacles and a road that do the worst the
// config allows. A copy goes on as the original would, whatever the commands.

#ifndef SAFEGAP_TESTS_SERVER_FALSIFIER_WORLD_H_
#define SAFEGAP_TESTS_SERVER_FALSIFIER_WORLD_H_

#include <array>
#include <deque>
#include <optional>
#include <vector>

#include "safegap/core/state.h"
#include "tests/server/falsifier/scenario.h"
#include "tests/support/plant.h"

namespace safegap::falsifier {

// The things ahead have places: the lead has this one, and the obstacles those after it.
inline constexpr int kLead = 0;
inline constexpr int kPlaces = 1 + kObstacles;

class World {
 public:
  // What a state says of one place, and what the trial must know of it.
  struct Sighting {
    bool listed = false;        // whether or not its gap is read
    bool beyond_range = false;  // so it is not listed
    bool widened = false;       // its standstill gap is larger than what h was promised with
    int id = 0;                 // 0: none
    double gap_m = kInfinity;
    // Of an obstacle.
    double speed_mps = kUnset;
    double standstill_gap_m = kUnset;
  };

  struct LeadSpeed {
    double time_s;
    double speed_mps;
  };

  struct Readings {
    State<> state;
    std::optional<LeadSpeed> lead_speed;
    std::array<Sighting, kPlaces> ahead;
    int swapped = kLead;        // the place of an obstacle that has just swapped with the lead
    bool another_lead = false;  // announced or not
    bool rearranged = false;    // something else ahead has come, gone or swapped
    bool strays = false;
  };

  // What happened between two states. With Euler steps, only their ends count.
  struct Passage {
    std::array<double, kPlaces> lowest_margin_m{};
    std::array<double, kPlaces> lowest_gap_m{};
    bool overridden = false;  // or the lag has yet to forget an override
    bool late = false;
    bool pushed = false;  // by an override or another server, beyond the command
  };

  // A lead that `keeps_grace` does not brake within the declared time after it cuts in.
  World(const Scenario& scenario, bool keeps_grace);

  // What the vehicle reports now.
  Readings Read();
  // Applies a command and moves on to the next sample.
  Passage Advance(double command);

  // The nearest config to which the world can change now: a road does not flatten at once.
  Config Reachable(Config config) const;
  void Become(const Config& config);

  const Config& config() const { return config_; }
  const testing::Truck& truck() const { return truck_; }
  double speed(int place = kLead) const { return bodies_.at(place).motion.speed; }
  double gap(int place = kLead) const {
    return bodies_.at(place).motion.position - truck_.position;
  }
  double margin(int place = kLead) const;
  bool stepped() const { return config_.integrator != Integrator::kContinuous; }
  // After this long, the actuators have all but forgotten an input.
  double settling_s() const;
  // Whether the next state will say what u was applied.
  bool reports_applied() const { return !IsUnset(applied_); }

 private:
  struct Sent {
    double time_s;  // of its state
    double accel_mps2;
    double lateness;  // from -1 to 1, of the delay's tolerance
  };

  // One thing ahead. It takes all this along to another place.
  struct Body {
    testing::Lead motion;
    int id = 0;
    bool exists = false;
    bool stands = false;
    bool listed = false;  // at the previous state
    double attack_s = 0;
    double whim_mps2 = 0;
    double gap_read_s = -kInfinity;
    double grace_until_s = 0;
    double standstill_gap_m = kUnset;  // as at the latest state; unset: the config's
  };

  Body& lead() { return bodies_[kLead]; }
  double StandstillGap(const Body& body) const;
  bool ChangeLead();
  void Place(int place, double margin_m, double speed_mps);
  void ArrangeObstacles(Readings& readings);
  void Sight(int place, Readings& readings);
  bool DropsOut(const Body& body);
  void AddStray(Readings& readings);
  double Noisy(double unsafe_error);
  double NominalAccel();
  double NextPeriod();
  double AccelOf(const Body& body) const;
  void Wander();
  double ActuatorInput(bool overridden) const;
  double Gust() const;
  void Send(double time_s, double command);
  void Schedule(const Sent& sent);
  // Moves both vehicles by one Euler step, or by a short one toward `end_s`.
  void Move(double end_s, bool overridden, Passage& passage);
  void NoteLowest(Passage& passage) const;

  const Scenario* scenario_;
  bool keeps_grace_;
  Config config_;
  Random random_;
  Random sensing_;  // apart, since what is in range depends on the commands
  testing::Truck truck_;
  std::array<Body, kPlaces> bodies_;
  std::array<std::array<bool, 2>, kObstacles> swapped_{};
  double road_low_ = 0;
  double road_high_ = 0;
  int sample_ = 0;
  std::vector<Sent> sent_;
  double applied_ = kUnset;
  bool changed_ = false;
  bool uncovered_ = false;
  bool strayed_ = false;
  bool grace_changed_ = false;
  bool had_outage_ = false;
  bool had_range_ = false;
  double previous_s_ = 0;  // the time of the previous state
  double lead_returns_s_ = 0;
  double override_fades_s_ = 0;
  // The actuators' output had there been no override, while that differs. Under a jerk limit the
  // two ramp side by side for as long as neither catches up with the commands.
  std::optional<double> undriven_mps2_;
  double next_whim_s_ = 0;
  double road_whim_ = 0;
  double gust_whim_ = 0;
  std::deque<LeadSpeed> in_transit_;
};

}  // namespace safegap::falsifier

#endif  // SAFEGAP_TESTS_SERVER_FALSIFIER_WORLD_H_
