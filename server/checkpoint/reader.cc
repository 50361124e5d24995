#include "server/checkpoint/reader.h"

#include <google/protobuf/arena.h>

#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "base/utf8.h"
#include "server/checkpoint/saved_vehicle.h"
#include "server/fleet/errors.h"

namespace safegap::server {
namespace {

// Any INVALID_ARGUMENT that a record meets means this.
absl::Status Corrupt(absl::string_view why) {
  return absl::DataLossError(absl::StrCat("the checkpoint is corrupt: ", why));
}

std::vector<std::string_view> ViewsOf(const std::vector<Name>& names) {
  std::vector<std::string_view> views;
  views.reserve(names.size());
  for (const Name& name : names) views.push_back(name.view());
  return views;
}

}  // namespace

CheckpointReader::CheckpointReader(std::unique_ptr<Fleet> empty)
    : fleet_(std::move(empty)), own_base_(fleet_->base()) {}

absl::Status CheckpointReader::Feed(std::string_view piece) {
  return frames_.Feed(piece, [this](std::string_view bytes) {
    google::protobuf::Arena arena;
    auto& record = *google::protobuf::Arena::CreateMessage<v1::CheckpointRecord>(&arena);
    if (!record.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) {
      return Corrupt("a record cannot be decoded");
    }
    const absl::Status status = Take(record);
    fleet_->PublishUsage();
    return absl::IsInvalidArgument(status) ? Corrupt(status.message()) : status;
  });
}

absl::Status CheckpointReader::Take(const v1::CheckpointRecord& record) {
  if (stage_ == Stage::kHeader && record.has_header()) {
    stage_ = Stage::kBody;
    return TakeHeader(record.header());
  }
  if (stage_ == Stage::kBody && record.has_roster_part())
    return TakeRosterPart(record.roster_part());
  if (stage_ != Stage::kBody || !roster_vehicle_ids_.empty() ||
      !(record.has_vehicles() || record.has_end())) {
    return Corrupt("a record is out of place");
  }
  if (record.has_end()) stage_ = Stage::kEnded;
  for (const v1::SavedVehicle& saved : record.vehicles().vehicles()) {
    SAFEGAP_RETURN_IF_ERROR(RestoreVehicle(saved, format_, *fleet_));
  }
  return absl::OkStatus();
}

absl::Status CheckpointReader::TakeHeader(const v1::CheckpointHeader& header) {
  if (header.format() > kCheckpointFormat) {
    return absl::FailedPreconditionError(
        absl::StrCat("the checkpoint has format ", header.format(),
                     ", from a newer release; this one reads up to format ", kCheckpointFormat));
  }
  if (header.format() == 0) return Corrupt("it states no format");
  format_ = header.format();
  SAFEGAP_RETURN_IF_ERROR(CheckId("fleet_id", header.fleet_id(), Need::kOptional));
  fleet_id_ = header.fleet_id();
  fleet_->set_sequence(header.sequence().number(), header.sequence().epoch());

  if (!(header.elapsed_s() >= 0 && header.elapsed_s() < kInfinity && header.next_sweep_s() >= 0 &&
        kTimeRange.Contains(header.latest_time_s()))) {
    return Corrupt("its clock is out of range");
  }
  // It may come from a server whose vehicles expire more slowly.
  const double latest_sweep_s = header.elapsed_s() + fleet_->options().vehicle_expiry_s;
  fleet_->set_clock({header.elapsed_s(), Min(header.next_sweep_s(), latest_sweep_s),
                     header.has_latest_time_s() ? header.latest_time_s() : kUnset});

  const absl::StatusOr<ProfilePtr> base = MakeProfile(header.server_config(), Config());
  if (!base.ok()) return base.status();
  return fleet_->SetDefaults((*base)->merged, header.fleet_config());
}

absl::Status CheckpointReader::TakeRosterPart(const v1::SavedRosterPart& part) {
  SAFEGAP_RETURN_IF_ERROR(CheckId("roster_id", part.roster_id(), Need::kOptional));
  if (part.vehicle_ids().empty() || part.lead_ids_size() != part.vehicle_ids_size() ||
      !(part.used_at_s() >= 0 && part.used_at_s() <= fleet_->clock().elapsed_s)) {
    return Corrupt("a roster is malformed");
  }
  SAFEGAP_RETURN_IF_ERROR(CheckBatch("a roster",
                                     std::ssize(roster_vehicle_ids_) + part.vehicle_ids_size(),
                                     fleet_->options().max_batch));
  for (int i = 0; i < part.vehicle_ids_size(); ++i) {
    const std::string& lead_id = part.lead_ids(i);
    if (lead_id.size() <= kMaxIdBytes && !IsUtf8(lead_id)) return Corrupt("a lead ID is not UTF-8");
    roster_vehicle_ids_.emplace_back(Clipped(part.vehicle_ids(i)));
    roster_lead_ids_.emplace_back(Clipped(lead_id));
  }
  if (!part.has_used_at_s()) return absl::OkStatus();

  Rosters& rosters = fleet_->rosters();
  SAFEGAP_RETURN_IF_ERROR(rosters.Define(part.roster_id(), ViewsOf(roster_vehicle_ids_)));
  Roster& roster = *rosters.Find(part.roster_id());
  Rosters::SetLeadIds(roster, ViewsOf(roster_lead_ids_));
  rosters.MarkUsed(roster, part.used_at_s());
  roster_vehicle_ids_.clear();
  roster_lead_ids_.clear();
  return absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<Fleet>> CheckpointReader::Finish(ConfigOf wins) {
  if (stage_ != Stage::kEnded)
    return absl::DataLossError("the checkpoint is torn: its end is missing");
  if (!frames_.between_records()) return Corrupt("there are bytes after its end");
  v1::VehicleConfig layer = fleet_->default_profile()->layer;
  const Config saved = fleet_->default_profile()->merged;
  const bool carries = wins == ConfigOf::kThatServer && !SameConfig(fleet_->base(), own_base_);
  // To lose a declared delay on the way would make promises about another truck.
  if (carries) layer = ToMessage(saved);
  absl::Status status = fleet_->SetDefaults(own_base_, layer);
  if (status.ok() && carries && !SameConfig(fleet_->default_profile()->merged, saved)) {
    status = absl::InvalidArgumentError(
        "it sets a gain or a bound that the fleet leaves to its default");
  }
  if (!status.ok()) {
    return absl::FailedPreconditionError(absl::StrCat(
        "the checkpoint's configs do not go with this server's --config: ", status.message()));
  }
  return std::move(fleet_);
}

}  // namespace safegap::server
