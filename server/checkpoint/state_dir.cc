#include "server/checkpoint/state_dir.h"

#include <fcntl.h>
#include <openssl/sha.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <memory>
#include <system_error>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "base/status_macros.h"
#include "server/checkpoint/reader.h"
#include "server/checkpoint/writer.h"

namespace safegap::server {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view kExtension = ".checkpoint";
constexpr const char* kLockName = "lock";
constexpr const char* kClosedName = "stopped-cleanly";

absl::Status RemoveIfThere(const fs::path& path) {
  return unlink(path.c_str()) == 0 || errno == ENOENT ? absl::OkStatus()
                                                      : FileError("remove", path);
}

// The files of a folder whose names end so, in order.
absl::StatusOr<std::vector<fs::path>> FilesEndingIn(const fs::path& folder, std::string_view end) {
  std::vector<fs::path> paths;
  std::error_code error;
  for (fs::directory_iterator entry(folder, error); !error && entry != fs::directory_iterator();
       entry.increment(error)) {
    if (entry->path().string().ends_with(end)) paths.push_back(entry->path());
  }
  if (error) {
    return absl::UnavailableError(
        absl::StrCat("cannot list ", folder.string(), ": ", error.message()));
  }
  std::sort(paths.begin(), paths.end());
  return paths;
}

}  // namespace

StateDir::~StateDir() {
  if (lock_descriptor_ >= 0) close(lock_descriptor_);
}

// An ID may be any text, so a name is its harmless characters, for people, and a digest.
fs::path StateDir::PathOf(std::string_view fleet_id) const {
  std::string name = "f-";
  for (const char c : fleet_id.substr(0, 40)) name += absl::ascii_isalnum(c) || c == '-' ? c : '_';
  std::array<unsigned char, SHA256_DIGEST_LENGTH> digest{};
  SHA256(reinterpret_cast<const unsigned char*>(fleet_id.data()), fleet_id.size(), digest.data());
  name += "-" + absl::BytesToHexString({reinterpret_cast<const char*>(digest.data()), 16});
  return folder_ / name.append(kExtension);
}

absl::Status StateDir::Lock() {
  std::error_code error;
  fs::create_directories(folder_, error);
  if (error) {
    return absl::UnavailableError(
        absl::StrCat("cannot make the folder ", folder_.string(), ": ", error.message()));
  }
  if (access(folder_.c_str(), W_OK) != 0) return FileError("write in", folder_);
  lock_descriptor_ = open((folder_ / kLockName).c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0644);
  if (lock_descriptor_ < 0) return FileError("write", folder_ / kLockName);
  if (flock(lock_descriptor_, LOCK_EX | LOCK_NB) == 0) return absl::OkStatus();
  if (errno != EWOULDBLOCK) return FileError("lock", folder_);
  return absl::UnavailableError(absl::StrCat(folder_.string(), " is in use by another server"));
}

absl::StatusOr<StateDir::Loaded> StateDir::Load() {
  SAFEGAP_RETURN_IF_ERROR(Lock());
  SAFEGAP_ASSIGN_OR_RETURN(const auto paths, FilesEndingIn(folder_, kExtension));
  SAFEGAP_ASSIGN_OR_RETURN(
      const auto leftovers,
      FilesEndingIn(folder_, std::string(kExtension).append(AtomicFile::kSuffix)));

  const bool current = access((folder_ / kClosedName).c_str(), F_OK) == 0;
  std::vector<std::string> refusals;
  std::vector<std::pair<fs::path, fs::path>> renames;  // of exports that were put here
  for (const fs::path& path : paths) {
    const absl::StatusOr<std::string> id = LoadFile(path, current);
    if (!id.ok()) {
      refusals.push_back(absl::StrCat(path.string(), ": ", id.status().message()));
    } else if (PathOf(*id) != path) {
      renames.emplace_back(path, PathOf(*id));
    }
  }
  if (!refusals.empty()) {
    return absl::FailedPreconditionError(
        absl::StrCat("refused ", absl::StrJoin(refusals, "; refused "),
                     ". Nothing was changed. To start without a fleet, move its file away."));
  }
  for (const auto& [from, to] : renames) {
    // Never over another file.
    if (link(from.c_str(), to.c_str()) != 0) return FileError("rename", from);
    SAFEGAP_RETURN_IF_ERROR(RemoveIfThere(from));
  }
  for (const fs::path& path : leftovers) SAFEGAP_RETURN_IF_ERROR(RemoveIfThere(path));
  // From the first answer on, the files are behind.
  SAFEGAP_RETURN_IF_ERROR(RemoveIfThere(folder_ / kClosedName));
  SAFEGAP_RETURN_IF_ERROR(SyncFolder(folder_));
  return Loaded{static_cast<int>(paths.size()), current};
}

absl::StatusOr<std::string> StateDir::LoadFile(const fs::path& path, bool current) {
  CheckpointReader reader(fleets_.NewFleet(std::nullopt));
  SAFEGAP_RETURN_IF_ERROR(
      ReadInPieces(path, [&](std::string_view piece) { return reader.Feed(piece); }));
  SAFEGAP_ASSIGN_OR_RETURN(std::unique_ptr<Fleet> fleet,
                           reader.Finish(CheckpointReader::ConfigOf::kThisServer));
  if (fleets_.Find(reader.fleet_id()) != nullptr) {
    return absl::AlreadyExistsError(
        absl::StrCat("another file also holds fleet ", Quoted(reader.fleet_id())));
  }
  if (!current) fleet->Doubt();
  SAFEGAP_RETURN_IF_ERROR(fleets_.Install(reader.fleet_id(), std::move(fleet)));
  return reader.fleet_id();
}

absl::Status StateDir::Save() {
  const std::time_t started_at = std::time(nullptr);
  absl::Status first_error;
  for (const std::shared_ptr<HostedFleet>& hosted : fleets_.All()) {
    const absl::Status status = SaveFleet(*hosted);
    if (status.ok()) continue;
    ++failures_;
    first_error.Update(status);
    const MutexLock lock(hosted->mutex);
    hosted->unsaved = true;
  }
  first_error.Update(SyncFolder(folder_));
  if (first_error.ok()) saved_at_ = started_at;
  return first_error;
}

absl::Status StateDir::SaveFleet(HostedFleet& hosted) {
  std::unique_ptr<CheckpointWriter> writer;
  {
    const MutexLock lock(hosted.mutex, Urgency::kBackground);
    if (hosted.fleet == nullptr || !std::exchange(hosted.unsaved, false)) return absl::OkStatus();
    writer = std::make_unique<CheckpointWriter>(hosted.id, *hosted.fleet);
  }
  AtomicFile file(PathOf(hosted.id));
  while (!writer->done()) SAFEGAP_RETURN_IF_ERROR(file.Append(writer->Next()));
  SAFEGAP_RETURN_IF_ERROR(file.Sync());
  const MutexLock files_lock(files_mutex_);
  return CommitFile(hosted, file);
}

absl::Status StateDir::CommitFile(const HostedFleet& hosted, AtomicFile& file) {
  // A fleet that was deleted meanwhile must not come back with the next start.
  return fleets_.Find(hosted.id).get() == &hosted ? file.Commit() : absl::OkStatus();
}

absl::Status StateDir::RemoveFile(std::string_view fleet_id) {
  return RemoveIfThere(PathOf(fleet_id));
}

absl::Status StateDir::Close() {
  SAFEGAP_RETURN_IF_ERROR(Save());
  SAFEGAP_RETURN_IF_ERROR(AtomicFile(folder_ / kClosedName).Commit());
  return SyncFolder(folder_);
}

absl::Status StateDir::Forget(std::string_view fleet_id) {
  {
    const MutexLock files_lock(files_mutex_);
    SAFEGAP_RETURN_IF_ERROR(RemoveFile(fleet_id));
  }
  // The file may already have been that of a new fleet with the same ID.
  if (const std::shared_ptr<HostedFleet> hosted = fleets_.Find(fleet_id)) {
    const MutexLock lock(hosted->mutex);
    hosted->unsaved = true;
  }
  return absl::OkStatus();
}

}  // namespace safegap::server
