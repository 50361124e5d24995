// Bounds on what a fit leaves unexplained: noise, pushes and the road.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_LEFTOVER_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_LEFTOVER_H_

#include "client/command/calibrate/fit/fit.h"

namespace safegap::calibrate {

struct Leftover {
  double speed_noise_mps = 0;  // with its margin
  // The least that any explanation needs, beside that noise.
  double push_mps2 = 0;
  double least_resistance_mps2 = kInfinity;
  double most_resistance_mps2 = -kInfinity;
};

// The road may change at `road_rate_mps3`, and each command's delay by `jitter_s`.
Leftover MeasureLeftover(const Fit& fit, const Evidence& evidence, double road_rate_mps3,
                         double jitter_s);

// What covers both.
Leftover Hull(const Leftover& a, const Leftover& b);

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_LEFTOVER_H_
