// The most that a model delivers within the stretches of the evidence.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_FIT_REACH_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_FIT_REACH_H_

#include "client/command/calibrate/fit/evidence.h"
#include "client/command/calibrate/fit/model.h"

namespace safegap::calibrate {

struct Reach {
  double brake_mps2 = 0;
  double engine_mps2 = 0;
  double power_w_per_kg = 0;
  double jerk_mps3 = 0;
};

Reach ReachOf(const Model& model, const Evidence& evidence);

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_FIT_REACH_H_
