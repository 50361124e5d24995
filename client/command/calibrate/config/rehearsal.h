// Holds a config against the run itself, by the filter's own alarms.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_CONFIG_REHEARSAL_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_CONFIG_REHEARSAL_H_

#include <span>

#include "absl/status/statusor.h"
#include "client/command/calibrate/fit/evidence.h"
#include "safegap/core/config.h"

namespace safegap::calibrate {

// Gives the filter each stretch, with its commands as they were, and widens the config's bounds
// until no alarm is raised. INVALID_ARGUMENT if no valid config gets that far.
absl::StatusOr<Config> WidenUntilQuiet(Config config, std::span<const Trial> trials);

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_CONFIG_REHEARSAL_H_
