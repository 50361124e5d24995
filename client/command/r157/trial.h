// One case of a grid: the filtered car, what it reports, and what befalls it.

#ifndef SAFEGAP_CLIENT_COMMAND_R157_TRIAL_H_
#define SAFEGAP_CLIENT_COMMAND_R157_TRIAL_H_

#include <array>
#include <optional>

#include "client/command/r157/grids.h"
#include "safegap/v1/config.pb.h"

namespace safegap::r157 {

// What the filter is told of the regulation's car. All of it is true of a Trial.
v1::VehicleConfig CarConfig();

// Something ahead, as the filter is told of it.
struct Seen {
  const char* id;
  double gap_m;
  double speed_mps;
};

struct View {
  std::optional<Seen> lead;
  std::optional<Seen> obstacle;
};

// It knows nothing of the filter: at each step the caller calls Look, and then Advance.
class Trial {
 public:
  // From this step the car closes up on a lead, or cruises beside a car that will cut in.
  static int FirstStep(Family family);

  // A neighbour is an obstacle if its sideways speed would bring it into the path within that time.
  Trial(const Case& scenario, double horizon_s);

  double speed_mps() const { return speed_mps_; }
  double nominal_accel_mps2() const;
  View Look() const;
  // `promised`: that the gap to all that is in view stays at or above 0.
  void Advance(double command_mps2, bool promised);

  bool collided() const { return collided_; }
  bool collided_under_promise() const { return collided_under_promise_; }
  // From the scenario's start, or from the first sideways motion of a car that cuts in.
  double hardest_braking_mps2() const { return hardest_braking_mps2_; }

 private:
  // The regulation's 0.75 s, in whole steps.
  static constexpr int kDelaySteps = 8;

  bool Touches(const Car& car) const;

  Case case_;
  double horizon_s_;
  int step_;
  double front_m_ = 0;
  double speed_mps_;
  double accel_mps2_ = 0;
  std::array<double, kDelaySteps> in_flight_{};  // the oldest first
  bool collided_ = false;
  bool collided_under_promise_ = false;
  double hardest_braking_mps2_ = 0;
};

}  // namespace safegap::r157

#endif  // SAFEGAP_CLIENT_COMMAND_R157_TRIAL_H_
