// One tick of one vehicle by itself, which may have obstacles.

#ifndef SAFEGAP_CORE_SRC_LONE_STEP_H_
#define SAFEGAP_CORE_SRC_LONE_STEP_H_

#include "safegap/core/memory.h"
#include "safegap/core/parameters.h"

namespace safegap {

// The state must follow the latest, and the traffic must have no fault.
void StepAlone(const Parameters& parameters, const State<>& state, const LeadNews<>& lead,
               const Traffic& traffic, Snapshot& past);

// As Diagnostics.required_gap_m, of the same arguments.
double FindRequiredGap(const Parameters& parameters, const State<>& state, const LeadNews<>& lead,
                       const Traffic& traffic, const Snapshot& past);

}  // namespace safegap

#endif  // SAFEGAP_CORE_SRC_LONE_STEP_H_
