#include "server/recording/recorder.h"

#include <algorithm>
#include <limits>
#include <system_error>
#include <utility>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/status_macros.h"
#include "server/checkpoint/writer.h"
#include "server/recording/entry.h"

namespace safegap::server {
namespace {

// Room for the index of one more message, and for the entry that says why the file ends.
constexpr std::int64_t kLastWordsBytes = 1024;
// Room for a new file's schemas, which stand at its start and at its end.
constexpr std::int64_t kEmptyFileBytes = 64 << 10;
constexpr const char* kDiskFailed = "the disk took no more";

v1::RecordingEntry EntryAt(Stamp stamp, std::string_view fleet_id) {
  v1::RecordingEntry entry;
  entry.set_stamp(stamp);
  entry.set_fleet_id(std::string(fleet_id));
  return entry;
}

v1::RecordingStart StartOf(const FleetOptions& fleets, const std::string& release) {
  v1::RecordingStart start;
  start.set_format(kRecordingFormat);
  start.set_release(release);
  if (fleets.config) *start.mutable_server_config() = *fleets.config;
  start.set_vehicle_expiry_s(fleets.vehicle_expiry_s);
  start.set_max_vehicles(fleets.max_vehicles);
  start.set_max_batch(fleets.max_batch);
  start.set_max_waiting_lead_speeds(fleets.max_waiting_lead_speeds);
  start.set_max_state_bytes(fleets.max_state_bytes);
  return start;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Recorder>> Recorder::Open(Options options,
                                                         const FleetOptions& fleets, Stamp stamp) {
  SAFEGAP_ASSIGN_OR_RETURN(FolderLock lock, FolderLock::Take(options.folder, options.folder));
  std::unique_ptr<Recorder> recorder(new Recorder(std::move(options), std::move(lock)));
  SAFEGAP_RETURN_IF_ERROR(recorder->Begin(fleets, stamp));
  return recorder;
}

Recorder::Recorder(Options options, FolderLock lock)
    : options_(std::move(options)), folder_lock_(std::move(lock)) {}

Recorder::~Recorder() {
  const MutexLock lock(mutex_);
  if (const absl::Status status = Finish(); !status.ok()) {
    options_.complain(absl::StrCat("the recording has no index: ", status.message()));
  }
}

absl::Status Recorder::Begin(const FleetOptions& fleets, Stamp stamp) {
  SAFEGAP_ASSIGN_OR_RETURN(const auto earlier, FilesEndingIn(options_.folder, kRecordingExtension));
  const MutexLock lock(mutex_);
  std::uint64_t last = 0;
  for (const std::filesystem::path& path : earlier) {
    std::error_code error;
    const std::uintmax_t size = std::filesystem::file_size(path, error);
    if (!error) earlier_bytes_ += static_cast<std::int64_t>(size);
    if (std::uint64_t number = 0; absl::SimpleAtoi(path.stem().string(), &number)) {
      last = std::max(last, number);
    }
  }
  bytes_ = earlier_bytes_;
  if (const std::string why = WhyNoRoom(kEmptyFileBytes); !why.empty()) {
    Stop(stamp, why);
    return absl::OkStatus();
  }
  v1::RecordingEntry first = EntryAt(stamp, "");
  *first.mutable_start() = StartOf(fleets, options_.release);
  const std::string name = absl::StrFormat("%06d", last + 1).append(kRecordingExtension);
  auto writer = McapWriter::Create(options_.folder / name, stamp, first, McapWriter::Index::kKept);
  if (!writer.ok()) {
    Stop(stamp, kDiskFailed, std::string(writer.status().message()));
    return absl::OkStatus();
  }
  writer_ = *std::move(writer);
  bytes_ = earlier_bytes_ + writer_->size();
  active_ = true;
  return absl::OkStatus();
}

void Recorder::AddCall(const Call& call) {
  if (!active_) return;
  v1::RecordingEntry entry = EntryAt(call.stamp, call.fleet_id);
  v1::RecordedCall& recorded = *entry.mutable_call();
  recorded.set_method(std::string(call.method));
  if (call.terms != nullptr) *recorded.mutable_terms() = *call.terms;
  recorded.set_code(call.status.raw_code());
  recorded.set_message(std::string(call.status.message()));
  const int response_field = call.status.ok() ? EntryFieldOf(call.response) : 0;
  Add(entry, {{EntryFieldOf(call.request), &call.request},
              {response_field, response_field != 0 ? &call.response : nullptr}});
}

void Recorder::AddFleet(Stamp stamp, std::string_view fleet_id, Fleet& fleet) {
  v1::RecordingEntry entry = EntryAt(stamp, fleet_id);
  for (CheckpointWriter writer(fleet_id, fleet, CheckpointWriter::With::kHistory);
       active_ && !writer.done();) {
    writer.Next(*entry.mutable_snapshot());
    Add(entry);
  }
}

void Recorder::AddDeletion(Stamp stamp, std::string_view fleet_id) {
  v1::RecordingEntry entry = EntryAt(stamp, fleet_id);
  entry.set_deleted(true);
  Add(entry);
}

void Recorder::Add(const v1::RecordingEntry& entry, std::initializer_list<InnerMessage> inner) {
  const std::string_view frame = FrameMcapMessage(entry.stamp(), entry, inner);
  const MutexLock lock(mutex_);
  if (writer_ == nullptr) return;
  if (const std::string why = WhyNoRoom(std::ssize(frame)); !why.empty()) {
    return Stop(entry.stamp(), why);
  }
  if (const absl::Status status = writer_->Append(frame); !status.ok()) {
    return Stop(entry.stamp(), kDiskFailed, std::string(status.message()));
  }
  bytes_ = earlier_bytes_ + writer_->size();
}

std::string Recorder::WhyNoRoom(std::int64_t more) {
  if (more > std::numeric_limits<int>::max()) return "a request and its answer passed 2 GiB";
  const std::int64_t written = writer_ != nullptr ? writer_->size() : 0;
  const std::int64_t to_write =
      more + kLastWordsBytes + (writer_ != nullptr ? writer_->finished_size() - written : 0);
  if (earlier_bytes_ + written + to_write > options_.limit_bytes) {
    return absl::StrCat("it reached its limit of ", options_.limit_bytes,
                        " bytes; see --record-bytes");
  }
  if (!options_.reserve_bytes) return "";
  std::error_code error;
  const auto free_bytes =
      static_cast<std::int64_t>(std::filesystem::space(options_.folder, error).available);
  return error || free_bytes - to_write >= options_.reserve_bytes()
             ? ""
             : "the disk was nearly full, and --state-dir needs the rest";
}

void Recorder::Stop(Stamp stamp, const std::string& why, std::string_view detail) {
  options_.complain(absl::StrCat("the recording in ", options_.folder.string(),
                                 " has stopped: ", why, detail.empty() ? "" : ": ",
                                 std::string(detail), ". Requests are still answered"));
  if (writer_ == nullptr) return;
  // A disk that takes neither leaves a file that was cut off, which opens too.
  v1::RecordingEntry last = EntryAt(stamp, "");
  last.set_stopped(why);
  writer_->Append(FrameMcapMessage(stamp, last)).IgnoreError();
  Finish().IgnoreError();
}

absl::Status Recorder::Finish() {
  active_ = false;
  if (writer_ == nullptr) return absl::OkStatus();
  absl::Status status = writer_->Finish();
  bytes_ = earlier_bytes_ + writer_->size();
  writer_ = nullptr;
  return status;
}

}  // namespace safegap::server
