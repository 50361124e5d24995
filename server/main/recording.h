// The server's two parts in a recording: it writes one, and replays one for the safegap command.

#ifndef SAFEGAP_SERVER_MAIN_RECORDING_H_
#define SAFEGAP_SERVER_MAIN_RECORDING_H_

#include "absl/status/status.h"
#include "server/main/settings.h"
#include "server/registry/registry.h"

namespace safegap::server {

// Call once the fleets are loaded, and before any request.
absl::Status StartRecording(const Settings& settings, Registry& fleets);

// Speaks replay.proto on standard input and output. Returns the exit code.
int ReplayForCommand(const char* recording);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_MAIN_RECORDING_H_
