#ifndef SAFEGAP_SERVER_JOURNAL_LOADER_H_
#define SAFEGAP_SERVER_JOURNAL_LOADER_H_

#include <filesystem>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "safegap/v1/journal.pb.h"
#include "server/checkpoint/reader.h"
#include "server/mcap/reader.h"
#include "server/registry/registry.h"

namespace safegap::server {

// Builds a server's fleets from checkpoints and then the journal, aside from its registry. It
// changes no file. After an error it may go on with other checkpoints, but with nothing else.
class Loader {
 public:
  explicit Loader(Registry& registry) : registry_(registry) {}

  // Returns the fleet's ID.
  absl::StatusOr<std::string> ReadCheckpoint(const std::filesystem::path& path);
  absl::Status ReadDeletions(const std::filesystem::path& path);
  // Call for each file, in order.
  absl::StatusOr<McapTail> ReplayJournal(const std::filesystem::path& path);

  bool Has(const std::string& fleet_id) const { return fleets_.contains(fleet_id); }
  // Of the run that wrote the last file. Empty if there was none.
  const v1::JournalStart& last_run() const { return run_; }
  // Takes the fleets into a run, be it one in the journal or this one.
  absl::Status Start(const v1::JournalRecord& record);
  // Gives them to the registry, and returns their number.
  absl::StatusOr<int> Finish();

 private:
  struct Entry {
    std::unique_ptr<Fleet> fleet;
    std::unique_ptr<LastTaken> last_taken;
    // Its past cannot be replayed from here on. Its configs still are.
    bool astray = false;
  };
  struct Snapshot {
    Stamp stamp = 0;
    std::optional<CheckpointReader> reader;
  };

  std::unique_ptr<Fleet> NewFleet(const Profile& file, Stamp stamp = kLongAgo,
                                  Stamp cleared_at = 0);
  absl::Status Take(const v1::JournalRecord& record);
  absl::Status TakeSnapshot(const v1::JournalRecord& record);
  absl::Status TakeChange(const v1::JournalRecord& record);
  void GoAstray(const std::string& fleet_id, Entry& entry, const char* why);

  Registry& registry_;
  std::map<std::string, Entry> fleets_;
  std::map<std::string, Snapshot> snapshots_;  // whose last piece is still to come
  std::set<std::string> orphans_;              // fleets with changes, but nothing to apply them to
  v1::JournalStart run_;
  ProfilePtr run_file_;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_JOURNAL_LOADER_H_
