// Holds each number of a fit that the data leaves open, or that the user knows.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_SETTLE_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_SETTLE_H_

#include <optional>

#include "client/command/calibrate/fit/fit.h"
#include "client/command/calibrate/prior.h"

namespace safegap::calibrate {

struct Settled {
  Fit fit;
  // Whether the drag is the declared one only because the data cannot tell.
  bool drag_is_open = false;
  // Whether to declare net accelerations. The fit may still have a road, which stands for gusts.
  bool net = false;
  // The deviation of the delay. Absent if the data can neither show one nor rule it out.
  std::optional<double> jitter_s;
};

// Nothing is held at a value that the evidence refutes.
Settled Settle(Fit fit, const Evidence& evidence, const Prior& prior);

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_SETTLE_H_
