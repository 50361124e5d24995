#include "server/journal/state_dir.h"

#include <openssl/sha.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <limits>
#include <memory>
#include <system_error>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "base/files.h"
#include "base/status_macros.h"
#include "server/checkpoint/writer.h"

namespace safegap::server {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kExtension = ".checkpoint";
constexpr const char* kLockName = "lock";
constexpr const char* kDeletionsName = "deletions";
constexpr const char* kClosedName = "stopped-cleanly";

// Empty if the system does not tell.
std::string BootId() { return ReadSmallFile("/proc/sys/kernel/random/boot_id").value_or(""); }

absl::Status Refusal(const std::vector<std::string>& refusals, const char* advice) {
  return absl::FailedPreconditionError(absl::StrCat(
      "refused ", absl::StrJoin(refusals, "; refused "), ". Nothing was changed. ", advice));
}

}  // namespace

struct StateDir::Survey {
  std::vector<std::pair<fs::path, fs::path>> renames;  // of exports that were put here
  std::vector<fs::path> orphans;                       // checkpoints of fleets that were deleted
  std::vector<fs::path> journals;
  std::vector<std::pair<fs::path, McapTail>> torn;
  bool last_was_complete = false;  // of the journals
  bool current = false;
};

StateDir::~StateDir() { fleets_.set_log(nullptr); }

// An ID may be any text, so a name is its harmless characters, for people, and a digest.
fs::path StateDir::PathOf(std::string_view fleet_id) const {
  std::string name = "f-";
  for (const char c : fleet_id.substr(0, 40)) name += absl::ascii_isalnum(c) || c == '-' ? c : '_';
  std::array<unsigned char, SHA256_DIGEST_LENGTH> digest{};
  SHA256(reinterpret_cast<const unsigned char*>(fleet_id.data()), fleet_id.size(), digest.data());
  name += "-" + absl::BytesToHexString({reinterpret_cast<const char*>(digest.data()), 16});
  return options_.folder / name.append(kExtension);
}

absl::StatusOr<StateDir::Survey> StateDir::Read(Loader& loader) const {
  Survey survey;
  SAFEGAP_ASSIGN_OR_RETURN(const auto paths, FilesEndingIn(options_.folder, kExtension));
  std::vector<std::string> refusals;
  std::vector<std::pair<fs::path, std::string>> checkpoints;
  for (const fs::path& path : paths) {
    const absl::StatusOr<std::string> id = loader.ReadCheckpoint(path);
    if (id.ok()) {
      checkpoints.emplace_back(path, *id);
    } else {
      refusals.push_back(absl::StrCat(path.string(), ": ", id.status().message()));
    }
  }
  if (const fs::path path = options_.folder / kDeletionsName; access(path.c_str(), F_OK) == 0) {
    if (const absl::Status status = loader.ReadDeletions(path); !status.ok()) {
      refusals.push_back(absl::StrCat(path.string(), ": ", status.message()));
    }
  }
  if (!refusals.empty()) return Refusal(refusals, "To start without a fleet, move its file away.");

  SAFEGAP_ASSIGN_OR_RETURN(survey.journals, FilesEndingIn(options_.folder, Journal::kExtension));
  const std::string boot_id = BootId();
  bool whole = true;
  for (const fs::path& path : survey.journals) {
    absl::StatusOr<McapTail> tail = loader.ReplayJournal(path);
    // Only a machine that was lost can spoil a record that was written whole, or leave a file
    // unfinished that has another after it.
    if (tail.ok() && loader.last_run().boot_id() == boot_id &&
        (tail->kind == McapTail::Kind::kSpoilt ||
         (tail->kind != McapTail::Kind::kUnfinished && path != survey.journals.back()))) {
      tail = absl::DataLossError(absl::StrCat("it is damaged at byte ", tail->offset));
    }
    if (!tail.ok()) {
      return Refusal({absl::StrCat(path.string(), ": ", tail.status().message())},
                     "To start from the checkpoints, and lose the configs and states since, move "
                     "the .journal files away.");
    }
    if (tail->size > 0) survey.torn.emplace_back(path, *tail);
    whole = whole && tail->kind == McapTail::Kind::kUnfinished;
  }
  // What a killed process wrote is still there as long as the machine has not gone down.
  const v1::JournalStart& last = loader.last_run();
  survey.last_was_complete = last.complete();
  survey.current = access((options_.folder / kClosedName).c_str(), F_OK) == 0 ||
                   (last.complete() && whole && !boot_id.empty() && last.boot_id() == boot_id);
  for (const auto& [path, id] : checkpoints) {
    if (!loader.Has(id) && PathOf(id) != path) {
      return Refusal({absl::StrCat(path.string(), ": the journal deletes its fleet")},
                     "Move the file away, and import it once the server runs.");
    }
    if (!loader.Has(id)) {
      survey.orphans.push_back(path);
    } else if (PathOf(id) != path) {
      survey.renames.emplace_back(path, PathOf(id));
    }
  }
  return survey;
}

absl::Status StateDir::Tidy(const Survey& survey) const {
  for (const auto& [from, to] : survey.renames) {
    // Never over another file.
    if (link(from.c_str(), to.c_str()) != 0) return FileError("rename", from);
    SAFEGAP_RETURN_IF_ERROR(RemoveIfThere(from));
  }
  for (const fs::path& path : survey.orphans) SAFEGAP_RETURN_IF_ERROR(RemoveIfThere(path));
  for (const std::string_view kind : {kExtension, Journal::kExtension}) {
    SAFEGAP_ASSIGN_OR_RETURN(
        const auto drafts,
        FilesEndingIn(options_.folder, std::string(kind).append(AtomicFile::kSuffix)));
    for (const fs::path& path : drafts) SAFEGAP_RETURN_IF_ERROR(RemoveIfThere(path));
  }
  for (const auto& [path, tail] : survey.torn) {
    fleets_.options().warn(
        absl::StrCat("dropped a torn tail of ", tail.size, " bytes from ", path.string(),
                     tail.kind == McapTail::Kind::kUnfinished
                         ? ""
                         : "; changes that were answered, configs too, may have gone with it"));
    if (truncate(path.c_str(), tail.offset) != 0) return FileError("truncate", path);
  }
  // From the first answer on, the checkpoints are behind.
  SAFEGAP_RETURN_IF_ERROR(RemoveIfThere(options_.folder / kClosedName));
  return SyncFolder(options_.folder);
}

absl::StatusOr<StateDir::Loaded> StateDir::Load() {
  SAFEGAP_RETURN_IF_ERROR(MakeWritableFolder(options_.folder));
  SAFEGAP_ASSIGN_OR_RETURN(lock_, FolderLock::Take(options_.folder, options_.folder / kLockName));
  Loader loader(fleets_);
  SAFEGAP_ASSIGN_OR_RETURN(const Survey survey, Read(loader));
  v1::JournalRecord record;
  record.set_stamp(fleets_.stamps().Next());
  v1::JournalStart& start = *record.mutable_start();
  start.set_format(kJournalFormat);
  if (const auto& file = fleets_.options().config) *start.mutable_server_config() = *file;
  start.set_complete(complete());
  start.set_boot_id(BootId());
  start.set_doubted(!survey.current);
  if (const absl::Status status = loader.Start(record); !status.ok()) {
    return Refusal({std::string(status.message())}, "Mend the --config file.");
  }
  SAFEGAP_ASSIGN_OR_RETURN(const int count, loader.Finish());

  journal_ = std::make_unique<Journal>(options_.folder, survey.journals, record);
  // The last file must be this run's, or the next start would take an earlier run's word that
  // nothing is missing. On a full disk a complete journal may wait, as nothing is taken without it.
  if (complete() || survey.last_was_complete) {
    const absl::Status opened = journal_->Open();
    if (!opened.ok() && !(complete() && survey.torn.empty())) return opened;
  }
  SAFEGAP_RETURN_IF_ERROR(Tidy(survey));
  fleets_.set_log(this);
  inherits_journal_ = !survey.journals.empty();
  loaded_at_s_ = SteadySeconds();
  LookAtDisk();
  return Loaded{count, survey.current};
}

std::int64_t StateDir::LookAtDisk() {
  // A checkpoint is smaller than its fleet in memory. Without room for them the journal could never
  // be cut.
  constexpr std::int64_t kSpareBytes = 32 << 10;
  std::error_code error;
  const std::uintmax_t free_bytes = fs::space(options_.folder, error).available;
  if (error || !complete()) return std::numeric_limits<std::int64_t>::max();
  const auto room = static_cast<std::int64_t>(free_bytes) - fleets_.held_bytes() - kSpareBytes;
  journal_->set_room(room);
  return room;
}

// Only the journal holds the answers that a kill has cut off, so it stays while their callers
// reconnect.
bool StateDir::AwaitsRetries() const {
  constexpr double kPatienceS = 3;
  if (SteadySeconds() > loaded_at_s_ + kPatienceS) return false;
  for (const std::shared_ptr<HostedFleet>& hosted : fleets_.All()) {
    const MutexLock lock(hosted->mutex, Urgency::kBackground);
    if (hosted->last_taken != nullptr) return true;
  }
  return false;
}

bool StateDir::NeedsSave(bool time_has_come) {
  const std::int64_t room = LookAtDisk();
  if (SteadySeconds() < retry_at_s_) return false;
  if (journal_->failures() != journal_failures_seen_) return true;
  const std::int64_t bytes = journal_->bytes();
  if (bytes > std::max<std::int64_t>(room, 0)) return true;
  // A checkpoint is worth its cost once the journal is large beside it.
  const bool has_grown = bytes > std::max(options_.journal_bytes, 2 * saved_bytes_);
  return has_grown || ((time_has_come || inherits_journal_) && !AwaitsRetries());
}

absl::Status StateDir::Save() {
  constexpr double kRetryS = 1;
  const std::time_t started_at = std::time(nullptr);
  journal_failures_seen_ = journal_->failures();
  inherits_journal_ = false;
  saved_bytes_ = 0;
  journal_->Rotate();
  absl::Status first_error;
  for (const std::shared_ptr<HostedFleet>& hosted : fleets_.All()) {
    const absl::Status status = SaveFleet(*hosted);
    if (status.ok()) continue;
    ++failures_;
    first_error.Update(status);
    const MutexLock lock(hosted->mutex);
    hosted->unsaved = true;
  }
  first_error.Update(SaveDeletions());
  first_error.Update(SyncFolder(options_.folder));
  if (!first_error.ok()) {
    retry_at_s_ = SteadySeconds() + kRetryS;
    return first_error;
  }
  saved_at_ = started_at;
  absl::Status cut = journal_->Cut();
  LookAtDisk();
  return cut;
}

absl::Status StateDir::SaveDeletions() {
  const std::uint64_t noted = fleets_.deletions_noted();
  if (noted == deletions_saved_) return absl::OkStatus();
  const absl::Status status =
      McapWriter::Create(options_.folder / kDeletionsName, 0, fleets_.AllDeletions()).status();
  if (!status.ok()) ++failures_;
  SAFEGAP_RETURN_IF_ERROR(status);
  deletions_saved_ = noted;
  return absl::OkStatus();
}

absl::Status StateDir::SaveFleet(HostedFleet& hosted) {
  std::unique_ptr<CheckpointWriter> writer;
  {
    const MutexLock lock(hosted.mutex, Urgency::kBackground);
    if (hosted.fleet == nullptr || !std::exchange(hosted.unsaved, false)) return absl::OkStatus();
    writer = std::make_unique<CheckpointWriter>(hosted.id, *hosted.fleet,
                                                CheckpointWriter::With::kHistory);
  }
  AtomicFile file(PathOf(hosted.id));
  while (!writer->done()) {
    const std::string piece = writer->Next();
    saved_bytes_ += std::ssize(piece);
    SAFEGAP_RETURN_IF_ERROR(file.Append(piece));
  }
  SAFEGAP_RETURN_IF_ERROR(file.Sync());
  const MutexLock files_lock(files_mutex_);
  // A fleet that was deleted meanwhile must not come back with the next start.
  return hosted.gone ? absl::OkStatus() : file.Commit();
}

absl::Status StateDir::Close() {
  if (absl::Status saved = Save(); !saved.ok()) {
    saved.Update(journal_->Sync());
    return saved;
  }
  SAFEGAP_RETURN_IF_ERROR(AtomicFile(options_.folder / kClosedName).Commit());
  SAFEGAP_RETURN_IF_ERROR(journal_->Discard());
  return SyncFolder(options_.folder);
}

absl::Status StateDir::Forget(std::string_view fleet_id) {
  const MutexLock files_lock(files_mutex_);
  return RemoveIfThere(PathOf(fleet_id));
}

}  // namespace safegap::server
