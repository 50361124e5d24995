#ifndef SAFEGAP_SERVER_CHECKPOINT_STATE_DIR_H_
#define SAFEGAP_SERVER_CHECKPOINT_STATE_DIR_H_

#include <atomic>
#include <cstdint>
#include <ctime>
#include <filesystem>
#include <string>
#include <string_view>
#include <utility>

#include "absl/status/statusor.h"
#include "base/files.h"
#include "server/base/mutex.h"
#include "server/registry/registry.h"

namespace safegap::server {

// A folder with one checkpoint file for each fleet of a registry. A file is replaced only by a
// whole one that is on the disk. Forget and the counts are for any thread, the rest for one.
class StateDir {
 public:
  struct Loaded {
    int fleets = 0;
    bool current = false;  // the last server closed the folder, so the files lack nothing
  };

  StateDir(std::filesystem::path folder, Registry& fleets)
      : folder_(std::move(folder)), fleets_(fleets) {}
  StateDir(const StateDir&) = delete;
  StateDir& operator=(const StateDir&) = delete;
  ~StateDir();

  // Call first. Makes the folder if need be, locks it against other servers and installs its
  // fleets. If any file is refused, the error names each such, and no checkpoint is touched.
  absl::StatusOr<Loaded> Load();
  // Writes the fleets that have changed. One that fails keeps its old file and is tried next time.
  absl::Status Save();
  // Saves for the last time, once no request can come, and notes that nothing is missing.
  absl::Status Close();
  // Removes the file of a fleet that has been deleted.
  absl::Status Forget(std::string_view fleet_id);

  std::uint64_t failures() const { return failures_; }
  // When every fleet was last on the disk, in Unix time.
  std::time_t saved_at() const { return saved_at_; }

 private:
  std::filesystem::path PathOf(std::string_view fleet_id) const;
  absl::Status Lock();
  // Returns the ID of the fleet that it installed.
  absl::StatusOr<std::string> LoadFile(const std::filesystem::path& path, bool current);
  absl::Status SaveFleet(HostedFleet& hosted);
  absl::Status CommitFile(const HostedFleet& hosted, AtomicFile& file)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(files_mutex_);
  absl::Status RemoveFile(std::string_view fleet_id) ABSL_EXCLUSIVE_LOCKS_REQUIRED(files_mutex_);

  const std::filesystem::path folder_;
  Registry& fleets_;
  int lock_descriptor_ = -1;
  Mutex files_mutex_;  // orders replacing a file against removing it
  std::atomic<std::uint64_t> failures_ = 0;
  std::atomic<std::time_t> saved_at_ = std::time(nullptr);
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_CHECKPOINT_STATE_DIR_H_
