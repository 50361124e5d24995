// Reads a recording, by having the safegap-server beside this program replay it.

#ifndef SAFEGAP_CLIENT_COMMAND_RECORDING_REPLAY_H_
#define SAFEGAP_CLIENT_COMMAND_RECORDING_REPLAY_H_

#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "safegap/v1/replay.pb.h"

namespace safegap::recording {

// Each may be empty. An error from one ends the replay.
struct Listeners {
  std::function<absl::Status(const v1::ReplayedSample&)> sample = {};
  std::function<absl::Status(const v1::VehicleSummary&)> vehicle = {};
};

struct Replayed {
  std::vector<v1::FleetSummary> fleets;  // in the byte order of their IDs
  v1::ReplayTotals totals;
};

// `recording` is a folder, or one file of it. NOT_FOUND if it holds no recording, or not the fleet
// or a vehicle that the query names. INVALID_ARGUMENT if it cannot be read.
absl::StatusOr<Replayed> Replay(const std::filesystem::path& recording,
                                const v1::ReplayQuery& query, const Listeners& listeners);

// What a user of the samples or summaries should know: the replay's own warnings, and whether this
// build answers otherwise than the one that recorded.
std::vector<std::string> WarningsOf(const v1::ReplayTotals& totals);

}  // namespace safegap::recording

#endif  // SAFEGAP_CLIENT_COMMAND_RECORDING_REPLAY_H_
