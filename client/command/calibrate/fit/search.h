// Finds the model that the evidence asks for, with no limit in it that is not needed.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_FIT_SEARCH_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_FIT_SEARCH_H_

#include "client/command/calibrate/fit/fit.h"

namespace safegap::calibrate {

// How the actuators move.
struct Stepping {
  double step_s = 0;   // 0 if the states are not evenly spaced
  bool known = false;  // the simulator takes Euler steps of that length
};

// A delay that may vary, a lag, a drag and shares.
Fit FitResponse(const Evidence& evidence);

// The same with each limit that the evidence shows, and with gliding or stepping actuators.
Fit FitPlant(const Evidence& evidence, const Stepping& stepping);

// Whether a delay far from the fit's explains the evidence as well, as under one steady wave.
bool HasRivalDelay(const Fit& fit, const Evidence& evidence);

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_FIT_SEARCH_H_
