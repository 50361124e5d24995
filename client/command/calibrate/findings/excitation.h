// Whether a run has stirred the vehicle enough to tell how it responds.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_EXCITATION_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_EXCITATION_H_

#include "absl/status/status.h"
#include "client/command/calibrate/fit/fit.h"

namespace safegap::calibrate {

// Each returns INVALID_ARGUMENT, with the cause and what to record instead.

// Before any fit: the vehicle must move for long enough, under commands that vary.
absl::Status CheckExcitation(const Evidence& evidence);

// The fit must pin the delay down, and show a vehicle that follows its commands.
absl::Status CheckResponse(const Fit& fit, const Evidence& evidence);

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_EXCITATION_H_
