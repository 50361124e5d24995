#ifndef SAFEGAP_SERVER_JOURNAL_JOURNAL_H_
#define SAFEGAP_SERVER_JOURNAL_JOURNAL_H_

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <limits>
#include <memory>
#include <string_view>
#include <thread>
#include <vector>

#include "absl/status/statusor.h"
#include "safegap/v1/journal.pb.h"
#include "server/base/mutex.h"
#include "server/mcap/writer.h"

namespace safegap::server {

inline constexpr std::uint32_t kJournalFormat = 1;

// The files that hold the changes since the last checkpoints, and a thread that syncs them each
// second. Append, Sync and the counts are for any thread, the rest for one.
class Journal {
 public:
  static constexpr std::string_view kExtension = ".journal";

  // `earlier` are the folder's files, in order, which it takes over. Each new one begins with
  // `start`.
  Journal(std::filesystem::path folder, std::vector<std::filesystem::path> earlier,
          v1::JournalRecord start);

  // Makes a file to append to, unless it has one.
  absl::Status Open();
  // RESOURCE_EXHAUSTED if the disk does not take it.
  absl::Status Append(const v1::JournalRecord& record, const google::protobuf::Message* request);
  absl::Status Sync();

  // Before checkpoints are written: sets aside the files so far. After: removes those.
  void Rotate();
  absl::Status Cut();
  // Removes them all, once no record can come and the checkpoints lack nothing.
  absl::Status Discard();

  // Lets requests take only so much more of the disk, unless the journal holds none.
  void set_room(std::int64_t bytes) { room_ = bytes; }
  // Of the records since the last Rotate.
  std::int64_t bytes() const { return bytes_; }
  std::uint64_t failures() const { return failures_; }

 private:
  struct File {
    std::unique_ptr<McapWriter> writer;
    std::atomic<bool> unsynced = false;
  };

  absl::StatusOr<std::shared_ptr<File>> MakeFile();
  absl::Status OpenLocked() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void SetAside() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const std::filesystem::path folder_;
  const v1::JournalRecord start_;
  std::vector<std::filesystem::path> set_aside_;
  std::atomic<std::uint64_t> next_number_ = 1;
  std::atomic<std::int64_t> bytes_ = 0;
  std::atomic<std::int64_t> room_ = std::numeric_limits<std::int64_t>::max();
  std::atomic<std::uint64_t> failures_ = 0;

  Mutex sync_mutex_;  // so that a Sync also waits for one that has begun
  Mutex mutex_;
  std::shared_ptr<File> current_ ABSL_GUARDED_BY(mutex_);
  std::vector<std::shared_ptr<File>> former_ ABSL_GUARDED_BY(mutex_);  // of this run, and not cut
  std::jthread syncer_;  // last, so that it ends first
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_JOURNAL_JOURNAL_H_
