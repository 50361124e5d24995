#ifndef SAFEGAP_SERVER_JOURNAL_STATE_DIR_H_
#define SAFEGAP_SERVER_JOURNAL_STATE_DIR_H_

#include <atomic>
#include <cstdint>
#include <ctime>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

#include "absl/status/statusor.h"
#include "base/files.h"
#include "server/base/mutex.h"
#include "server/journal/journal.h"
#include "server/journal/loader.h"
#include "server/registry/registry.h"

namespace safegap::server {

// A folder with one checkpoint file for each fleet of a registry, and the journal of what has
// changed since. A checkpoint is replaced only by a whole one that is on the disk. The ChangeLog
// and the counts are for any thread, the rest for one.
class StateDir final : private ChangeLog {
 public:
  struct Options {
    std::filesystem::path folder;
    bool journals_ticks = false;     // else only the changes of configs
    std::int64_t journal_bytes = 0;  // as --journal-bytes
  };
  struct Loaded {
    int fleets = 0;
    bool current = false;  // the files lacked nothing that had been answered
  };

  StateDir(Options options, Registry& fleets) : options_(std::move(options)), fleets_(fleets) {}
  StateDir(const StateDir&) = delete;
  StateDir& operator=(const StateDir&) = delete;
  ~StateDir() override;

  // Call first. Makes the folder if need be, locks it against other servers, gives the registry its
  // fleets and logs its changes from then on. If any file is refused, the error names each such,
  // and none is touched.
  absl::StatusOr<Loaded> Load();
  // Writes the fleets that have changed, and cuts the journal. A fleet that fails keeps its old
  // file and the journal, and is tried next time.
  absl::Status Save();
  // Whether to Save now: its time has come, or the journal has grown or failed. Ask often, since
  // this is also where the disk's free space is looked at.
  bool NeedsSave(bool time_has_come);
  // Saves for the last time, once no request can come, and notes that nothing is missing.
  absl::Status Close();

  std::uint64_t failures() const { return failures_; }
  std::uint64_t journal_failures() const { return journal_->failures(); }
  // When every fleet was last in its checkpoint, in Unix time.
  std::time_t saved_at() const { return saved_at_; }

 private:
  bool complete() const override { return options_.journals_ticks; }
  absl::Status Append(const v1::JournalRecord& record,
                      const google::protobuf::Message* request) override {
    return journal_->Append(record, request);
  }
  absl::Status Sync() override { return journal_->Sync(); }
  absl::Status Forget(std::string_view fleet_id) override;

  // What the folder holds.
  struct Survey;

  std::filesystem::path PathOf(std::string_view fleet_id) const;
  absl::StatusOr<Survey> Read(Loader& loader) const;
  absl::Status Tidy(const Survey& survey) const;
  // Tells the journal what it may take of the disk, and returns that.
  std::int64_t LookAtDisk();
  bool AwaitsRetries() const;
  absl::Status SaveDeletions();
  absl::Status SaveFleet(HostedFleet& hosted);

  const Options options_;
  Registry& fleets_;
  FolderLock lock_;
  std::unique_ptr<Journal> journal_;
  Mutex files_mutex_;  // orders replacing a file against removing it
  std::atomic<std::uint64_t> failures_ = 0;
  std::atomic<std::time_t> saved_at_ = std::time(nullptr);
  // As of the last Save.
  std::uint64_t journal_failures_seen_ = 0;
  bool inherits_journal_ = false;  // from an earlier run
  std::uint64_t deletions_saved_ = 0;
  std::int64_t saved_bytes_ = 0;
  double loaded_at_s_ = 0;
  double retry_at_s_ = 0;  // after one that failed
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_JOURNAL_STATE_DIR_H_
