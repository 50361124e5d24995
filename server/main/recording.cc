#include "server/main/recording.h"

#include <spdlog/spdlog.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <filesystem>
#include <utility>

#include "base/files.h"
#include "base/status_macros.h"
#include "google/protobuf/io/zero_copy_stream_impl.h"
#include "google/protobuf/util/delimited_message_util.h"
#include "server/replay/replay.h"

namespace safegap::server {
namespace {

bool ShareADisk(const std::string& one, const std::string& other) {
  struct stat first {};
  struct stat second {};
  return stat(one.c_str(), &first) == 0 && stat(other.c_str(), &second) == 0 &&
         first.st_dev == second.st_dev;
}

}  // namespace

absl::Status StartRecording(const Settings& settings, Registry& fleets) {
  Recorder::Options options{.folder = settings.record_dir,
                            .limit_bytes = settings.record_bytes,
                            .release = "safegap-server " SAFEGAP_VERSION,
                            .reserve_bytes = nullptr,
                            .complain = [](const std::string& line) { spdlog::error("{}", line); }};
  SAFEGAP_RETURN_IF_ERROR(MakeWritableFolder(options.folder));
  // A journal with no room refuses requests. So there must be room for it, and for checkpoints
  // beside those that they replace.
  if (ShareADisk(settings.record_dir, settings.state_dir)) {
    std::error_code error;
    const auto quarter =
        static_cast<std::int64_t>(std::filesystem::space(options.folder, error).capacity / 4);
    options.reserve_bytes = [&fleets, journal_bytes = std::min(settings.journal_bytes, quarter)] {
      return journal_bytes + 2 * fleets.held_bytes();
    };
  }
  SAFEGAP_ASSIGN_OR_RETURN(
      auto recorder, Recorder::Open(std::move(options), fleets.options(), fleets.stamps().Next()));
  if (recorder->active()) spdlog::info("recording in {}", settings.record_dir);
  fleets.RecordWith(std::move(recorder));
  return absl::OkStatus();
}

int ReplayForCommand(const char* recording) {
  v1::ReplayQuery query;
  if (!query.ParseFromFileDescriptor(STDIN_FILENO)) return kExitUsage;
  google::protobuf::io::FileOutputStream out(STDOUT_FILENO);
  const auto emit = [&](const v1::ReplayEvent& event) {
    google::protobuf::util::SerializeDelimitedToZeroCopyStream(event, &out);
  };
  if (const absl::Status status = ReplayRecording(recording, query, emit); !status.ok()) {
    v1::ReplayEvent event;
    event.mutable_failure()->set_code(status.raw_code());
    event.mutable_failure()->set_message(std::string(status.message()));
    emit(event);
  }
  return out.Flush() ? EXIT_SUCCESS : kExitFailure;
}

}  // namespace safegap::server
