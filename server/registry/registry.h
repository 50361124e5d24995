#ifndef SAFEGAP_SERVER_REGISTRY_REGISTRY_H_
#define SAFEGAP_SERVER_REGISTRY_REGISTRY_H_

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "server/base/mutex.h"
#include "server/fleet/fleet.h"
#include "server/tick/ledger.h"

namespace safegap::server {

// A fleet in a server: its lock, and what the server notes about it.
struct HostedFleet {
  explicit HostedFleet(std::string_view fleet_id) : id(fleet_id) {}

  const std::string id;
  Mutex mutex;
  // Null before the first request that succeeds, and once the fleet is gone.
  std::unique_ptr<Fleet> fleet ABSL_GUARDED_BY(mutex) ABSL_PT_GUARDED_BY(mutex);
  bool gone ABSL_GUARDED_BY(mutex) = false;
  Tally tally ABSL_GUARDED_BY(mutex);
  double changed_at_s ABSL_GUARDED_BY(mutex) = 0;  // in wall time
  bool unsaved ABSL_GUARDED_BY(mutex) = false;     // it has changed since its checkpoint
};

// The fleets of a server by ID. It is thread-safe, and requests of different fleets run in
// parallel. Its own lock is never held while it waits for a fleet's.
class Registry {
 public:
  enum class IfAbsent { kCreate, kNotFound };

  // INVALID_ARGUMENT if the options' config is invalid.
  static absl::StatusOr<std::unique_ptr<Registry>> Create(const FleetOptions& options);

  const FleetOptions& options() const { return commons_.options; }
  const Profile& base() const { return *base_; }
  // Wall time in the unit of the tallies.
  double WindowsNow() const { return options().wall_clock() / options().metrics_window_s; }

  // Runs `change` under the fleet's lock. If it fails, it must have changed nothing; it then takes
  // no sequence number and creates no fleet. ABORTED if `sequence` is given and is not the next.
  absl::Status Change(std::string_view fleet_id, const v1::Sequence* sequence, IfAbsent if_absent,
                      absl::FunctionRef<absl::Status(const TickContext&)> change);
  // Runs `read` under the fleet's lock, or returns NOT_FOUND. It must not change any answer.
  absl::Status Read(std::string_view fleet_id, Urgency urgency,
                    absl::FunctionRef<absl::Status(Fleet&)> read) const;

  // An empty fleet, for a checkpoint to fill. It may use the room of the one that it will replace.
  std::unique_ptr<Fleet> NewFleet(std::optional<std::string_view> replaces);
  // Creates or replaces a fleet. Its counters go on.
  absl::Status Install(std::string_view fleet_id, std::unique_ptr<Fleet> fleet);
  absl::Status Delete(std::string_view fleet_id);
  // Deletes the fleets that no request has changed for too long, and returns their IDs.
  std::vector<std::string> DropAbandoned();

  // Null if there is none.
  std::shared_ptr<HostedFleet> Find(std::string_view fleet_id) const ABSL_LOCKS_EXCLUDED(mutex_);
  // In the byte order of their IDs.
  std::vector<std::shared_ptr<HostedFleet>> All() const ABSL_LOCKS_EXCLUDED(mutex_);

 private:
  Registry(const FleetOptions& options, ProfilePtr base);

  // Runs `use` under the lock of a fleet that is not gone, and removes the entry if that leaves it
  // without a fleet.
  absl::Status Hold(std::string_view fleet_id, absl::FunctionRef<absl::Status(HostedFleet&)> use);
  void Remove(HostedFleet& hosted) ABSL_EXCLUSIVE_LOCKS_REQUIRED(hosted.mutex);

  Commons commons_;
  const ProfilePtr base_;
  mutable Mutex mutex_;
  std::map<std::string, std::shared_ptr<HostedFleet>, std::less<>> fleets_ ABSL_GUARDED_BY(mutex_);
};

// ABORTED, saying where the fleet stands.
absl::Status OutOfStep(const v1::Sequence& asked, const v1::Sequence& last);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_REGISTRY_REGISTRY_H_
