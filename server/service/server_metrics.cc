#include "server/service/server_metrics.h"

#include <unistd.h>

#include <ctime>
#include <fstream>
#include <utility>

#include "absl/strings/match.h"
#include "safegap/core/vehicle_block.h"
#include "server/metrics/families.h"

namespace safegap::server {
namespace {

constexpr Metric kRequests{"safegap_requests_total",
                           "Requests by how they ended. Each tick of a stream is one."};
constexpr Metric kLatency{"safegap_request_duration_seconds",
                          "From a message's arrival at a thread until its answer is encoded."};
constexpr Metric kStreams{"safegap_open_streams", "Streaming calls that are open."};
constexpr Metric kStalled{"safegap_stalled_calls_total",
                          "Calls that were cancelled because their clients stalled."};
constexpr Metric kSaveFailures{"safegap_checkpoint_failures_total",
                               "Checkpoint files that could not be written."};
constexpr Metric kJournalFailures{"safegap_journal_failures_total",
                                  "Writes and syncs of the journal that failed."};
constexpr Metric kStateBytes{"safegap_state_bytes", "What the fleets hold."};
constexpr Metric kStateLimit{"safegap_state_limit_bytes", "What the fleets may hold."};
constexpr Metric kSavedAt{"safegap_checkpoint_last_success_timestamp_seconds",
                          "When every fleet was last on disk, in Unix time."};
constexpr Metric kRecording{"safegap_recording",
                            "1 while it records, and 0 once that has stopped."};
constexpr Metric kRecorded{"safegap_recording_bytes", "What the recording's files hold."};
constexpr Metric kRecordLimit{"safegap_recording_limit_bytes", "What they may hold."};
constexpr Metric kBuild{"safegap_build_info", "The release, and the instructions that it uses."};
constexpr Metric kMemory{"process_resident_memory_bytes", "The memory that the server occupies."};
constexpr Metric kStart{"process_start_time_seconds", "When the server started, in Unix time."};

double ResidentBytes() {
  double size = 0;
  double resident_pages = 0;
  std::ifstream statm("/proc/self/statm");
  if (!(statm >> size >> resident_pages)) return kUnset;
  return resident_pages * static_cast<double>(sysconf(_SC_PAGESIZE));
}

void AddMethod(Families& out, const Method& method, const MethodStats& stats) {
  if (!absl::StartsWith(method.path, "/safegap.")) return;
  const std::string name = method.path.substr(method.path.rfind('/') + 1);
  for (int code = 0; code < MethodStats::kCodes; ++code) {
    const std::uint64_t count = stats.outcomes[code];
    if (code > 0 && count == 0) continue;
    out.Counter(kRequests,
                {{"method", name}, {"code", absl::StatusCodeToString(absl::StatusCode{code})}},
                count);
  }
  const std::vector<std::uint64_t> counts(stats.latencies.begin(), stats.latencies.end());
  out.Histogram(kLatency, {{"method", name}}, MethodStats::kLatencyBoundsS, counts,
                static_cast<double>(stats.latency_sum_ns) * 1e-9);
}

}  // namespace

ServerMetrics::ServerMetrics(const RpcServer& server, const Registry& fleets, const StateDir* state,
                             std::string version)
    : server_(server),
      fleets_(fleets),
      state_(state),
      version_(std::move(version)),
      start_time_s_(static_cast<double>(std::time(nullptr))) {}

std::vector<prometheus::MetricFamily> ServerMetrics::Collect() const {
  Families out;
  server_.ForEachMethod(
      [&](const Method& method, const MethodStats& stats) { AddMethod(out, method, stats); });
  out.Gauge(kStreams, {}, server_.open_streams());
  out.Counter(kStalled, {}, server_.stalled_calls());
  out.Gauge(kStateBytes, {}, static_cast<double>(fleets_.held_bytes()));
  out.Gauge(kStateLimit, {}, static_cast<double>(fleets_.options().max_state_bytes));
  if (state_ != nullptr) {
    out.Counter(kJournalFailures, {}, state_->journal_failures());
    out.Counter(kSaveFailures, {}, state_->failures());
    out.Gauge(kSavedAt, {}, static_cast<double>(state_->saved_at()));
  }
  if (const Recorder* recorder = fleets_.recorder()) {
    out.Gauge(kRecording, {}, recorder->active() ? 1 : 0);
    out.Gauge(kRecorded, {}, static_cast<double>(recorder->bytes()));
    out.Gauge(kRecordLimit, {}, static_cast<double>(recorder->limit_bytes()));
  }
  const std::string instructions(InstructionSetName(AvailableInstructionSets().back()));
  out.Gauge(kBuild, {{"version", version_}, {"instruction_set", instructions}}, 1);
  out.Gauge(kMemory, {}, ResidentBytes());
  out.Gauge(kStart, {}, start_time_s_);
  return std::move(out).Finish();
}

}  // namespace safegap::server
