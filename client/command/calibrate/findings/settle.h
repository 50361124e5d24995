// Holds each number of a fit that the data leaves open, or that the user knows.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_SETTLE_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_SETTLE_H_

#include "client/command/calibrate/fit/fit.h"
#include "client/command/calibrate/prior.h"

namespace safegap::calibrate {

struct Settled {
  Fit fit;
  // Whether the drag is the declared one only because the data cannot tell.
  bool drag_is_open = false;
};

// Nothing is held at a value that the evidence refutes.
Settled Settle(Fit fit, const Evidence& evidence, const Prior& prior);

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_SETTLE_H_
