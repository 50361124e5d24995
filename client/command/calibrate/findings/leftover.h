// Bounds on what a fit leaves unexplained: noise, pushes and the road.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_LEFTOVER_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_LEFTOVER_H_

#include "client/command/calibrate/fit/fit.h"

namespace safegap::calibrate {

struct Leftover {
  double speed_noise_mps = 0;  // with its margin
  // These have none.
  double push_mps2 = 0;
  double least_resistance_mps2 = kInfinity;
  double most_resistance_mps2 = -kInfinity;
};

// What the config allows for in other ways.
struct Allowed {
  bool net;  // there is no road
  double road_rate_mps3;
  double jitter_s;
};

Leftover MeasureLeftover(const Fit& fit, const Evidence& evidence, const Allowed& allowed);

// What covers both.
Leftover Hull(const Leftover& a, const Leftover& b);

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_LEFTOVER_H_
