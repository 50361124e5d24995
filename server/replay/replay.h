#ifndef SAFEGAP_SERVER_REPLAY_REPLAY_H_
#define SAFEGAP_SERVER_REPLAY_REPLAY_H_

#include <filesystem>

#include "absl/status/status.h"
#include "safegap/v1/replay.pb.h"
#include "server/replay/examiner.h"

namespace safegap::server {

// Runs a recording, which is a folder or one file, through this build's fleets, and gives the
// events that the query asks for. Unless it fails, the last is the totals.
absl::Status ReplayRecording(const std::filesystem::path& recording, const v1::ReplayQuery& query,
                             const EmitEvent& emit);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_REPLAY_REPLAY_H_
