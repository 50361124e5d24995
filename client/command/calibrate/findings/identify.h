// From tracks to what is known of the plant that made them.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_IDENTIFY_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_IDENTIFY_H_

#include <vector>

#include "absl/status/statusor.h"
#include "client/command/calibrate/findings/plant.h"
#include "client/command/calibrate/fit/search.h"
#include "client/command/calibrate/prior.h"
#include "client/command/calibrate/tidy.h"

namespace safegap::calibrate {

struct Identified {
  Plant plant;
  Evidence evidence;
  Overrides overrides;
};

// The tracks must be tidy. INVALID_ARGUMENT if they cannot tell how the vehicle responds.
absl::StatusOr<Identified> Identify(std::vector<Track> tracks, const Prior& prior,
                                    const Stepping& stepping);

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_IDENTIFY_H_
