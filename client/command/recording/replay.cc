#include "client/command/recording/replay.h"

#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <string>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "base/utf8.h"
#include "client/command/sim/local_server.h"
#include "google/protobuf/io/zero_copy_stream_impl.h"
#include "google/protobuf/util/delimited_message_util.h"

namespace safegap::recording {
namespace {

// A server that has ended shows in what is read from it.
void SendQuery(int channel, const v1::ReplayQuery& query) {
  const std::string bytes = query.SerializeAsString();
  for (std::size_t done = 0; done < bytes.size();) {
    const ssize_t size = send(channel, &bytes[done], bytes.size() - done, MSG_NOSIGNAL);
    if (size < 0 && errno != EINTR) break;
    if (size > 0) done += size;
  }
  shutdown(channel, SHUT_WR);
}

absl::StatusOr<Replayed> ReadEvents(int channel, const Listeners& listeners,
                                    const std::filesystem::path& program) {
  google::protobuf::io::FileInputStream in(channel);
  Replayed replayed;
  for (v1::ReplayEvent event;
       google::protobuf::util::ParseDelimitedFromZeroCopyStream(&event, &in, nullptr);
       event.Clear()) {
    if (event.has_sample() && listeners.sample) {
      SAFEGAP_RETURN_IF_ERROR(listeners.sample(event.sample()));
    } else if (event.has_vehicle() && listeners.vehicle) {
      SAFEGAP_RETURN_IF_ERROR(listeners.vehicle(event.vehicle()));
    } else if (event.has_fleet()) {
      replayed.fleets.push_back(event.fleet());
    } else if (event.has_failure()) {
      return absl::Status(absl::StatusCode{event.failure().code()}, event.failure().message());
    } else if (event.has_totals()) {
      replayed.totals = event.totals();
      return replayed;
    }
  }
  return absl::UnavailableError(absl::StrCat(
      program.string(), " ended before the replay did; it must be of this program's release"));
}

}  // namespace

absl::StatusOr<Replayed> Replay(const std::filesystem::path& recording,
                                const v1::ReplayQuery& query, const Listeners& listeners) {
  const auto is_text = [](const v1::VehicleName& name) { return IsUtf8(name.vehicle_id()); };
  if (!IsUtf8(query.fleet_id()) || !std::ranges::all_of(query.vehicles(), is_text)) {
    return absl::InvalidArgumentError("an ID is not UTF-8");
  }
  const absl::StatusOr<std::filesystem::path> program = sim::FindServerProgram();
  if (!program.ok()) {
    return absl::FailedPreconditionError(
        "a recording is read by safegap-server, and there is none beside this program or on PATH");
  }
  const auto failure = [&] {
    return absl::UnavailableError(
        absl::StrCat("cannot start ", program->string(), ": ", std::strerror(errno)));
  };
  int ends[2];
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends) != 0) return failure();
  const pid_t pid = sim::SpawnServer({*program, "--replay", recording}, ends[1]);
  const absl::Status started = pid < 0 ? failure() : absl::OkStatus();
  close(ends[1]);
  const absl::Cleanup ender = [&] {
    close(ends[0]);
    if (pid > 0 && kill(pid, SIGKILL) == 0) waitpid(pid, nullptr, 0);
  };
  SAFEGAP_RETURN_IF_ERROR(started);
  SendQuery(ends[0], query);
  return ReadEvents(ends[0], listeners, *program);
}

std::vector<std::string> WarningsOf(const v1::ReplayTotals& totals) {
  std::vector<std::string> warnings(totals.warnings().begin(), totals.warnings().end());
  if (totals.differences() > 0) {
    warnings.push_back(absl::StrCat(
        "this build answers otherwise than the one that recorded, in ", totals.differences(),
        " of ", totals.answers(),
        " cases; the answers given here are the recorded ones, and some may lack diagnostics"));
  }
  return warnings;
}

}  // namespace safegap::recording
