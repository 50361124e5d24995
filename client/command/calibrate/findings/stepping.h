// Which integrator to declare.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_STEPPING_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_STEPPING_H_

#include <optional>

#include "client/command/calibrate/findings/estimate.h"
#include "client/command/calibrate/findings/timing.h"
#include "safegap/core/config.h"

namespace safegap::calibrate {

struct Integration {
  Integrator integrator;
  bool shown = false;  // by the gaps, which rule out the others
  // For Euler steps that no integrator declares: the gap is off by up to this times the change in
  // the difference of the two speeds.
  double drift_s = 0;
};

// The declared one stands unless the gaps or the times of the states refute it.
Integration ChooseIntegrator(Integrator declared, const std::optional<Estimate>& step_bias,
                             const Timing& timing);

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_STEPPING_H_
