// The plant that is fitted: v' = a - w - c v² + d, as in docs/guarantee.md.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_FIT_MODEL_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_FIT_MODEL_H_

#include <vector>

#include "client/command/calibrate/log.h"

namespace safegap::calibrate {

struct Model {
  double delay_s = 0;
  double lag_s = 0;
  double jerk_mps3 = kInfinity;
  double brake_share = 1;
  double engine_share = 1;
  // The most that is delivered.
  double brake_mps2 = kInfinity;
  double engine_mps2 = kInfinity;
  double power_w_per_kg = kInfinity;
  double drag_per_m = 0;

  // The standard deviations of what is random. Only their ratios count.
  double speed_noise_mps = 0.01;
  double gust_mps2 = 0.05;        // of d, anew in each interval
  double road_step_mps2 = 0.03;   // of the change of w in a second
  double road_bend_mps3 = 0.03;   // of the change of its rate in a second
  double delay_jitter_s = 0.005;  // of each command's delay

  // If above 0, the actuators move once in each such step, and not within it.
  double step_s = 0;
  // The shares and the limits cut the command, and not the actuators' output.
  bool cuts_commands = false;
  // There is no w.
  bool net = false;
};

// What the model does over the interval that ends at a sample. All are 0 at the first.
struct Push {
  double delivered_mps2 = 0;  // the mean of a
  double drag_mps2 = 0;
  double switching = 0;  // the sum of the squares of the changes of command that arrive
};

// One for each sample. Each must have a command and a speed.
std::vector<Push> Drive(const Model& model, const Track& track);

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_FIT_MODEL_H_
