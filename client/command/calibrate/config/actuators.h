// Declares the actuators: their limits, shares, lag and delay.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_CONFIG_ACTUATORS_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_CONFIG_ACTUATORS_H_

#include "client/command/calibrate/findings/plant.h"
#include "client/command/calibrate/prior.h"

namespace safegap::calibrate {

// Sets those fields of `config`, whose integrator and period must be settled. Returns the push that
// the actuators may give beyond what those fields can declare.
double DeclareActuators(const Plant& plant, const Prior& prior, Config& config);

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_CONFIG_ACTUATORS_H_
