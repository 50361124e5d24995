// From findings to a config that covers them, with margins.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_CONFIG_DECLARE_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_CONFIG_DECLARE_H_

#include "client/command/calibrate/findings/findings.h"
#include "client/command/calibrate/prior.h"

namespace safegap::calibrate {

// A value that must be right, such as the delay, is replaced. A bound is only ever made more
// cautious. The result may be a config that the filter refuses.
Config Declare(const Findings& findings, const Prior& prior);

// What Declare adds to gap_noise_m and standstill_gap_m for Euler steps that no integrator
// declares.
double StepAllowanceM(const Findings& findings);

// The grade of the steepest road, up or down, that the vehicles surely met.
double SteepestGrade(const Plant& plant, const Config& config);

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_CONFIG_DECLARE_H_
