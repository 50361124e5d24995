// The cut-in, cut-out and braking scenarios of UN Regulation 157, on the grids of the European
// Commission's Joint Research Centre. docs/traffic.md describes them.

#ifndef SAFEGAP_CLIENT_COMMAND_R157_GRIDS_H_
#define SAFEGAP_CLIENT_COMMAND_R157_GRIDS_H_

#include <vector>

namespace safegap::r157 {

inline constexpr double kStepS = 0.1;
inline constexpr int kSteps = 350;  // from the scenario's start
inline constexpr double kCarLengthM = 4.3;
inline constexpr double kCarWidthM = 1.9;

enum class Family { kCutIn, kCutOut, kLeadBrakes };

struct Case {
  Family family;
  double speed_mps;        // of the filtered car
  double other_speed_mps;  // of the one that cuts in, or of the lead
  double distance_m = 0;   // the gap at a cut-in's start; or from the lead to the standing car
  double sideways_mps = 0;
  double brake_mps2 = 0;  // of the lead
};

// The cut-outs in which the lead itself hits the standing car are left out.
std::vector<Case> Grid(Family family);

// Another car at one step.
struct Car {
  double rear_m;  // along the road, from where the other car's rear is at step 0
  double length_m = kCarLengthM;
  double speed_mps;
  double clearance_m;  // sideways, from the filtered car's path; below 0 it is in that path
  double closing_mps;  // how fast that clearance shrinks
};

// Along the road, for a car of the usual length whose front is there.
inline bool Overlaps(double front_m, const Car& other) {
  return front_m > other.rear_m && front_m - kCarLengthM < other.rear_m + other.length_m;
}

// The one that cuts in, or the lead. Steps before 0 lead up to the scenario.
Car OtherCar(const Case& scenario, int step);
// Of a cut-out.
Car StandingCar(const Case& scenario);

}  // namespace safegap::r157

#endif  // SAFEGAP_CLIENT_COMMAND_R157_GRIDS_H_
