#include "server/replay/replay.h"

#include <algorithm>
#include <string>
#include <system_error>
#include <vector>

#include "absl/strings/str_cat.h"
#include "base/files.h"
#include "base/status_macros.h"
#include "server/fleet/errors.h"
#include "server/mcap/reader.h"
#include "server/recording/entry.h"
#include "server/replay/replayer.h"

namespace safegap::server {
namespace {

namespace fs = std::filesystem;

absl::StatusOr<std::vector<fs::path>> FilesOf(const fs::path& recording) {
  std::error_code error;
  if (fs::is_regular_file(recording, error)) return std::vector{recording};
  absl::StatusOr<std::vector<fs::path>> files = FilesEndingIn(recording, kRecordingExtension);
  if (!files.ok()) return absl::NotFoundError(files.status().message());
  if (!files->empty()) return files;
  return absl::NotFoundError(
      absl::StrCat(recording.string(), " holds no recording; a server with --record makes one"));
}

// What a user should know of how a file ends. Empty if that is as it should be.
std::string DescribeEnd(const McapTail& tail, const std::string& stopped) {
  if (!stopped.empty()) return "the recording stopped before the run did, since " + stopped;
  if (tail.kind == McapTail::Kind::kFinished) return "";
  if (tail.kind == McapTail::Kind::kUnfinished) {
    return "it is still being written, or was cut off; it is read up to its last whole message";
  }
  return absl::StrCat("its last ", tail.size, " bytes are damaged, and are left out");
}

absl::Status ReplayFile(const fs::path& path, Replayer& replayer, Inquiry& inquiry) {
  const v1::ReplayQuery& query = inquiry.query;
  v1::ReplayTotals& totals = inquiry.totals;
  replayer.BeginFile();
  const absl::StatusOr<McapTail> tail = ReadMcap(path, [&](std::string_view bytes) {
    if (query.has_entries() && totals.entries() == query.entries()) return absl::CancelledError();
    totals.set_entries(totals.entries() + 1);
    return replayer.Take(bytes);
  });
  if (absl::IsCancelled(tail.status())) return absl::OkStatus();
  if (absl::IsOutOfRange(tail.status())) {
    totals.add_warnings(
        absl::StrCat(path.string(), ": it was cut off before its first message, and is left out"));
    return absl::OkStatus();
  }
  if (!tail.ok()) {
    return absl::InvalidArgumentError(absl::StrCat(path.string(), ": ", tail.status().message()));
  }
  if (const std::string end = DescribeEnd(*tail, replayer.stopped()); !end.empty()) {
    totals.add_warnings(absl::StrCat(path.string(), ": ", end));
  }
  return absl::OkStatus();
}

absl::Status CheckFound(const v1::ReplayQuery& query, Replayer::Examiners& fleets) {
  if (query.has_fleet_id() && fleets.empty()) {
    return absl::NotFoundError("the recording has no fleet " + Quoted(query.fleet_id()));
  }
  for (const v1::VehicleName& name : query.vehicles()) {
    bool has_systems = false;
    const bool found = std::ranges::any_of(fleets, [&](auto& entry) {
      has_systems = has_systems || entry.second.summary().system_states() > 0;
      return entry.second.HasSampled(name.vehicle_id());
    });
    if (found) continue;
    return absl::NotFoundError(absl::StrCat("the recording has no state of vehicle ",
                                            Quoted(name.vehicle_id()),
                                            has_systems ? "; a system has no history" : ""));
  }
  return absl::OkStatus();
}

}  // namespace

absl::Status ReplayRecording(const fs::path& recording, const v1::ReplayQuery& query,
                             const EmitEvent& emit) {
  if (query.has_config()) SAFEGAP_RETURN_IF_ERROR(Overlay(query.config()).status());
  SAFEGAP_ASSIGN_OR_RETURN(const std::vector<fs::path> files, FilesOf(recording));
  Inquiry inquiry{.query = query, .emit = emit, .totals = {}};
  Replayer replayer(inquiry);
  for (const fs::path& path : files) SAFEGAP_RETURN_IF_ERROR(ReplayFile(path, replayer, inquiry));
  if (inquiry.totals.entries() == 0 && !inquiry.totals.warnings().empty()) {
    return absl::InvalidArgumentError(inquiry.totals.warnings(0));
  }
  SAFEGAP_RETURN_IF_ERROR(CheckFound(query, replayer.examiners()));
  for (auto& [id, examiner] : replayer.examiners()) examiner.Finish();
  v1::ReplayEvent event;
  *event.mutable_totals() = inquiry.totals;
  emit(event);
  return absl::OkStatus();
}

}  // namespace safegap::server
