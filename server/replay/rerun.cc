#include "server/replay/rerun.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "server/recording/entry.h"

namespace safegap::server {

absl::StatusOr<std::unique_ptr<Rerun>> Rerun::Start(const v1::RecordingStart& start,
                                                    const v1::VehicleConfig* overrides) {
  if (start.format() > kRecordingFormat) {
    return absl::FailedPreconditionError(
        absl::StrCat("it has format ", start.format(),
                     ", from a newer release; this one reads up to format ", kRecordingFormat));
  }
  FleetOptions options;
  options.vehicle_expiry_s = start.vehicle_expiry_s();
  options.max_vehicles = start.max_vehicles();
  options.max_batch = start.max_batch();
  options.max_waiting_lead_speeds = start.max_waiting_lead_speeds();
  options.max_state_bytes = start.max_state_bytes();
  SAFEGAP_ASSIGN_OR_RETURN(ProfilePtr file, MakeProfile(start.server_config()));
  return std::unique_ptr<Rerun>(new Rerun(options, std::move(file), overrides));
}

absl::StatusOr<const Fleet*> Rerun::TakeSnapshot(const v1::RecordingEntry& entry) {
  std::optional<CheckpointReader>& reader = snapshots_[entry.fleet_id()];
  if (!reader) {
    auto empty = std::make_unique<Fleet>(commons_, *file_, kLongAgo, 0);
    for (Share* share : empty->shares()) share->set_credit(kNoLimit);  // It fitted when it came.
    reader.emplace(std::move(empty));
  }
  SAFEGAP_RETURN_IF_ERROR(reader->Feed(entry.snapshot().data()));
  if (!entry.snapshot().last()) return nullptr;
  SAFEGAP_ASSIGN_OR_RETURN(std::unique_ptr<Fleet> fleet, reader->Finish());
  snapshots_.erase(entry.fleet_id());
  if (overrides_) SAFEGAP_RETURN_IF_ERROR(overrides_->TakeSnapshot(*fleet, entry));
  return (fleets_[entry.fleet_id()] = std::move(fleet)).get();
}

Fleet& Rerun::FleetFor(const v1::RecordingEntry& entry) {
  new_fleet_ = nullptr;
  const v1::JournalChange& terms = entry.call().terms();
  // It also lacks a fleet whose first request has failed here, though it did not then.
  const auto found = fleets_.find(entry.fleet_id());
  if (found != fleets_.end() && terms.previous() != 0) return *found->second;
  new_fleet_ = std::make_unique<Fleet>(commons_, *file_, entry.stamp(), terms.cleared_at());
  return *new_fleet_;
}

}  // namespace safegap::server
