#include "server/registry/registry.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "server/checkpoint/writer.h"
#include "server/fleet/errors.h"
#include "server/registry/receipts.h"

namespace safegap::server {

absl::StatusOr<std::unique_ptr<Registry>> Registry::Create(const FleetOptions& options) {
  SAFEGAP_ASSIGN_OR_RETURN(ProfilePtr base,
                           MakeProfile(options.config.value_or(v1::VehicleConfig())));
  return std::unique_ptr<Registry>(new Registry(options, std::move(base)));
}

Registry::Registry(const FleetOptions& options, ProfilePtr base)
    : commons_(options), base_(std::move(base)) {}

void Registry::RecordWith(std::unique_ptr<Recorder> recorder) {
  recorder_ = std::move(recorder);
  for (const std::shared_ptr<HostedFleet>& hosted : All()) {
    const MutexLock lock(hosted->mutex);
    if (hosted->fleet != nullptr) recorder_->AddFleet(stamps_.Next(), hosted->id, *hosted->fleet);
  }
}

absl::Status Registry::Hold(std::string_view fleet_id,
                            absl::FunctionRef<absl::Status(HostedFleet&)> use) {
  SAFEGAP_RETURN_IF_ERROR(CheckId("fleet_id", fleet_id, Need::kOptional));
  while (true) {
    std::shared_ptr<HostedFleet> hosted;
    {
      const MutexLock lock(mutex_);
      auto found = fleets_.find(fleet_id);
      if (found == fleets_.end()) {
        if (std::ssize(fleets_) >= options().max_fleets) {
          return absl::ResourceExhaustedError(absl::StrCat(
              "the server holds its limit of ", options().max_fleets, " fleets; see --max-fleets"));
        }
        found = fleets_.emplace(fleet_id, std::make_shared<HostedFleet>(fleet_id)).first;
      }
      hosted = found->second;
    }
    const MutexLock lock(hosted->mutex);
    if (hosted->gone) continue;
    absl::Status status = use(*hosted);
    if (hosted->fleet == nullptr) Remove(*hosted);
    return status;
  }
}

void Registry::Remove(HostedFleet& hosted) {
  hosted.gone = true;
  hosted.fleet = nullptr;
  const MutexLock lock(mutex_);
  fleets_.erase(hosted.id);
}

absl::Status Registry::Read(std::string_view fleet_id, Urgency urgency,
                            absl::FunctionRef<absl::Status(Fleet&)> read,
                            const v1::Writer* writer) const {
  SAFEGAP_RETURN_IF_ERROR(CheckId("fleet_id", fleet_id, Need::kOptional));
  if (const std::shared_ptr<HostedFleet> hosted = Find(fleet_id)) {
    const MutexLock lock(hosted->mutex, urgency);
    if (hosted->fleet != nullptr) {
      if (writer != nullptr) SAFEGAP_RETURN_IF_ERROR(CheckInStep(*writer, hosted->fleet.get(), 0));
      return read(*hosted->fleet);
    }
  }
  if (writer != nullptr)
    SAFEGAP_RETURN_IF_ERROR(CheckInStep(*writer, nullptr, DeletedAt(fleet_id)));
  return NoSuch("fleet", fleet_id);
}

std::unique_ptr<Fleet> Registry::NewFleet(std::optional<std::string_view> replaces,
                                          const Profile& file, Stamp stamp, Stamp cleared_at) {
  auto fleet = std::make_unique<Fleet>(commons_, file, stamp, cleared_at);
  if (!replaces) return fleet;
  Read(*replaces, Urgency::kRequest, [&](Fleet& old) {
    const auto theirs = old.shares();
    for (std::size_t i = 0; i < theirs.size(); ++i)
      fleet->shares()[i]->set_credit(theirs[i]->held());
    return absl::OkStatus();
  }).IgnoreError();
  return fleet;
}

void Registry::Seat(HostedFleet& hosted, std::unique_ptr<Fleet>& fleet) {
  for (Share* share : fleet->shares()) share->set_credit(0);
  fleet->PublishUsage();
  hosted.fleet.swap(fleet);
  ++hosted.replacements;
  hosted.changed_at_s = options().wall_clock();
  hosted.unsaved = hosted.unmeasured = true;
  hosted.last_taken = nullptr;
  hosted.listing = nullptr;
}

absl::Status Registry::LogSnapshot(std::string_view fleet_id, Fleet& fleet, Stamp stamp) {
  v1::JournalRecord record;
  record.set_stamp(stamp);
  record.set_fleet_id(std::string(fleet_id));
  for (CheckpointWriter writer(fleet_id, fleet, CheckpointWriter::With::kHistory);
       !writer.done();) {
    writer.Next(*record.mutable_snapshot());
    SAFEGAP_RETURN_IF_ERROR(log_->Append(record, nullptr));
  }
  return absl::OkStatus();
}

absl::StatusOr<bool> Registry::Replace(std::string_view fleet_id, std::unique_ptr<Fleet> fleet,
                                       Approve approve) {
  bool approved = false;
  // The fleet that is replaced ends with `fleet`, outside the lock.
  SAFEGAP_RETURN_IF_ERROR(
      Hold(fleet_id, [&](HostedFleet& hosted) ABSL_EXCLUSIVE_LOCKS_REQUIRED(hosted.mutex) {
        const Stamp stamp = stamps_.Next();
        SAFEGAP_ASSIGN_OR_RETURN(approved, approve(hosted.fleet.get(), stamp));
        if (!approved) return absl::OkStatus();
        fleet->history().marks().set_journalled_at(stamp);
        if (log_ != nullptr) SAFEGAP_RETURN_IF_ERROR(LogSnapshot(fleet_id, *fleet, stamp));
        if (recorder_ != nullptr) recorder_->AddFleet(stamp, fleet_id, *fleet);
        Seat(hosted, fleet);
        return absl::OkStatus();
      }));
  if (approved && log_ != nullptr) SAFEGAP_RETURN_IF_ERROR(log_->Sync());
  return approved;
}

absl::Status Registry::Adopt(std::string_view fleet_id, std::unique_ptr<Fleet> fleet,
                             std::unique_ptr<LastTaken> last_taken) {
  return Hold(fleet_id, [&](HostedFleet& hosted) ABSL_EXCLUSIVE_LOCKS_REQUIRED(hosted.mutex) {
    Seat(hosted, fleet);
    hosted.last_taken = std::move(last_taken);
    return absl::OkStatus();
  });
}

absl::Status Registry::Drop(HostedFleet& hosted, Stamp cleared_at) {
  absl::Status status;
  if (log_ != nullptr) {
    v1::JournalRecord record;
    record.set_stamp(stamps_.Next());
    record.set_fleet_id(hosted.id);
    record.set_deleted_at(cleared_at);
    SAFEGAP_RETURN_IF_ERROR(log_->Append(record, nullptr));
    status = log_->Sync();
    hosted.gone = true;  // so that a checkpoint that is being written does not bring it back
    status.Update(log_->Forget(hosted.id));
  }
  if (recorder_ != nullptr) recorder_->AddDeletion(stamps_.Next(), hosted.id);
  NoteDeletion(hosted.id, cleared_at);
  Remove(hosted);
  return status;
}

absl::StatusOr<bool> Registry::Delete(std::string_view fleet_id, std::optional<Stamp> stamp) {
  SAFEGAP_RETURN_IF_ERROR(CheckId("fleet_id", fleet_id, Need::kOptional));
  if (const std::shared_ptr<HostedFleet> hosted = Find(fleet_id)) {
    const MutexLock lock(hosted->mutex);
    if (hosted->fleet != nullptr) {
      if (stamp && *stamp <= hosted->fleet->config().log().latest()) return false;
      SAFEGAP_RETURN_IF_ERROR(Drop(*hosted, stamp ? *stamp : stamps_.Next()));
      return true;
    }
  }
  if (stamp) NoteDeletion(fleet_id, *stamp);
  return false;
}

void Registry::NoteDeletion(std::string_view fleet_id, Stamp stamp) {
  if (stamp == 0) return;
  const MutexLock lock(mutex_);
  Stamp& noted = deletions_[std::string(fleet_id)];
  if (stamp <= noted) return;
  noted = stamp;
  ++deletions_noted_;
  pruner_.ForgetOldest(deletions_, std::identity());
}

Stamp Registry::DeletedAt(std::string_view fleet_id) const {
  const MutexLock lock(mutex_);
  const auto found = deletions_.find(fleet_id);
  return found == deletions_.end() ? 0 : found->second;
}

v1::Deletions Registry::AllDeletions() const {
  v1::Deletions all;
  const MutexLock lock(mutex_);
  for (const auto& [id, stamp] : deletions_) {
    v1::JournalRecord& record = *all.add_records();
    record.set_fleet_id(id);
    record.set_deleted_at(stamp);
  }
  return all;
}

std::vector<std::string> Registry::DropAbandoned() {
  const double cutoff_s = options().wall_clock() - options().fleet_expiry_s;
  std::vector<std::string> dropped;
  for (const std::shared_ptr<HostedFleet>& hosted : All()) {
    const MutexLock lock(hosted->mutex, Urgency::kBackground);
    if (hosted->fleet == nullptr || hosted->changed_at_s >= cutoff_s) continue;
    // No one has asked for this, so a writer that comes back may restore the fleet.
    if (const absl::Status status = Drop(*hosted, 0); !status.ok()) {
      options().warn(std::string(status.message()));
    }
    if (hosted->gone) dropped.push_back(hosted->id);
  }
  return dropped;
}

std::shared_ptr<HostedFleet> Registry::Find(std::string_view fleet_id) const {
  const MutexLock lock(mutex_);
  const auto found = fleets_.find(fleet_id);
  return found == fleets_.end() ? nullptr : found->second;
}

std::vector<std::shared_ptr<HostedFleet>> Registry::All() const {
  const MutexLock lock(mutex_);
  std::vector<std::shared_ptr<HostedFleet>> all;
  all.reserve(fleets_.size());
  for (const auto& [id, hosted] : fleets_) all.push_back(hosted);
  return all;
}

}  // namespace safegap::server
