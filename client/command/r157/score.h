// Runs the cases of a grid through a server, side by side, and counts what came of them.

#ifndef SAFEGAP_CLIENT_COMMAND_R157_SCORE_H_
#define SAFEGAP_CLIENT_COMMAND_R157_SCORE_H_

#include "absl/status/statusor.h"
#include "client/command/r157/grids.h"
#include "safegap/client/fleet.h"

namespace safegap::r157 {

inline constexpr double kBrakingMps2 = 1;
inline constexpr double kHardBrakingMps2 = 4;

struct Score {
  int cases = 0;
  int collisions = 0;
  int collisions_under_promise = 0;
  // Those in which a car that kept its speed would not have collided; and what the filter did
  // there.
  int harmless_cases = 0;
  int needless_collisions = 0;
  int needless_braking = 0;  // at more than kBrakingMps2
  int needless_hard_braking = 0;
};

// It configures and resets the fleet. `horizon_s` is as for a Trial.
absl::StatusOr<Score> RunGrid(client::Fleet& fleet, Family family, double horizon_s);

}  // namespace safegap::r157

#endif  // SAFEGAP_CLIENT_COMMAND_R157_SCORE_H_
