#ifndef SAFEGAP_SERVER_RECORDING_RECORDER_H_
#define SAFEGAP_SERVER_RECORDING_RECORDER_H_

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "base/files.h"
#include "safegap/v1/recording.pb.h"
#include "server/base/mutex.h"
#include "server/base/stamp.h"
#include "server/fleet/fleet.h"
#include "server/mcap/writer.h"

namespace safegap::server {

// Writes one run of a server into a new file of a recording. It never fails a request: where it
// cannot go on, it says so once and stops. Thread-safe. What concerns one fleet must be added under
// that fleet's lock.
class Recorder {
 public:
  struct Options {
    std::filesystem::path folder;
    std::int64_t limit_bytes = 0;  // for all of the folder's files
    std::string release;
    // How much of the disk it must leave free. Empty: none.
    std::function<std::int64_t()> reserve_bytes;
    std::function<void(const std::string&)> complain;
  };

  struct Call {
    Stamp stamp = 0;
    std::string_view fleet_id;
    std::string_view method;
    const v1::JournalChange* terms = nullptr;  // null: it never reached its fleet
    const absl::Status& status;
    const google::protobuf::Message& request;
    const google::protobuf::Message& response;  // of no account unless the status is OK
  };

  // Locks the folder, which must be there, against other servers. A folder that has no room is no
  // error, and gives a recorder that has stopped.
  static absl::StatusOr<std::unique_ptr<Recorder>> Open(Options options, const FleetOptions& fleets,
                                                        Stamp stamp);
  Recorder(const Recorder&) = delete;
  Recorder& operator=(const Recorder&) = delete;
  // Finishes the file.
  ~Recorder();

  void AddCall(const Call& call);
  // The whole of a fleet that has come from elsewhere.
  void AddFleet(Stamp stamp, std::string_view fleet_id, Fleet& fleet);
  void AddDeletion(Stamp stamp, std::string_view fleet_id);

  bool active() const { return active_; }
  // Of all the folder's files.
  std::int64_t bytes() const { return bytes_; }
  std::int64_t limit_bytes() const { return options_.limit_bytes; }

 private:
  Recorder(Options options, FolderLock lock);

  absl::Status Begin(const FleetOptions& fleets, Stamp stamp);
  void Add(const v1::RecordingEntry& entry, std::initializer_list<InnerMessage> inner = {});
  // Why so many more bytes may not be written, or nothing.
  std::string WhyNoRoom(std::int64_t more) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  // `why` goes into the file too, and `detail` only into the log.
  void Stop(Stamp stamp, const std::string& why, std::string_view detail = "")
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  absl::Status Finish() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const Options options_;
  const FolderLock folder_lock_;
  std::atomic<bool> active_ = false;
  std::atomic<std::int64_t> bytes_ = 0;
  Mutex mutex_;
  std::unique_ptr<McapWriter> writer_ ABSL_GUARDED_BY(mutex_);  // null once it has stopped
  std::int64_t earlier_bytes_ ABSL_GUARDED_BY(mutex_) = 0;      // of the other files
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_RECORDING_RECORDER_H_
