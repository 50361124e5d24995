// What is known of how one or more vehicles answer their commands.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_PLANT_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_PLANT_H_

#include <optional>
#include <string_view>
#include <vector>

#include "client/command/calibrate/findings/estimate.h"
#include "client/command/calibrate/findings/leftover.h"

namespace safegap::calibrate {

struct Limit {
  // Absent if it was never met. The high end is infinite if only some of the vehicles have it.
  std::optional<Estimate> found;
  double seen = 0;  // the most that was delivered
};

// An estimate is absent where the data cannot tell.
struct Plant {
  // The delay plus the lag, which is known far better than either.
  Estimate reaction_s;
  Estimate lag_s;
  double jitter_s = 0;  // how far one command's delay may lie from the usual one
  bool jitter_may_hide = false;
  // If above 0, the actuators move once in such a step, and the config cannot say so.
  double undeclared_step_s = 0;
  bool net = false;
  std::optional<Estimate> drag_per_m;
  std::optional<Estimate> brake_share;
  std::optional<Estimate> engine_share;
  Limit jerk_mps3;
  Limit brake_mps2;
  Limit engine_mps2;
  Limit power_w_per_kg;
  double top_speed_mps = 0;
  Leftover leftover;
};

// The config fields in which two plants surely differ by enough to matter.
std::vector<std::string_view> Differences(const Plant& a, const Plant& b);

// What covers both.
Plant Hull(const Plant& a, const Plant& b);

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_PLANT_H_
