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

// Where a checkpoint has the server's file with the defaults filled in: the fields that it set.
absl::StatusOr<v1::VehicleConfig> WithoutDefaults(const v1::VehicleConfig& filled) {
  SAFEGAP_ASSIGN_OR_RETURN(const Merged config, Overlay(filled));
  v1::VehicleConfig layer = ToMessage(config);
  if (config.policy == Config().policy) layer.clear_policy();
  // Such a checkpoint is older than these two.
  layer.clear_net_acceleration();
  layer.clear_integrator();
#define SAFEGAP_CLEAR(name, ...) \
  if (config.name == Config().name) layer.clear_##name();
  SAFEGAP_CONFIG_FIELDS(SAFEGAP_CLEAR)
#undef SAFEGAP_CLEAR
  return layer;
}

Layer Undated(const v1::VehicleConfig& layer) {
  std::string wire = WireOf(layer);
  const Stamp stamp = wire.empty() ? 0 : kLongAgo;
  return {std::move(wire), stamp};
}

}  // namespace

CheckpointReader::CheckpointReader(std::unique_ptr<Fleet> empty) : fleet_(std::move(empty)) {}

absl::Status CheckpointReader::Feed(std::string_view piece) {
  return frames_.Feed(piece, [this](std::string_view bytes) {
    google::protobuf::Arena arena;
    auto& record = *google::protobuf::Arena::CreateMessage<v1::CheckpointRecord>(&arena);
    if (!record.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) {
      return Corrupt("a record cannot be decoded");
    }
    fleet_->AllowWhatIsFree();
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
  if (stage_ == Stage::kBody && record.has_history_part()) {
    return TakeHistoryPart(record.history_part());
  }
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

  return TakeLayers(header);
}

absl::Status CheckpointReader::TakeLayers(const v1::CheckpointHeader& header) {
  absl::StatusOr<v1::VehicleConfig> file = header.server_layer();
  if (!header.has_server_layer()) file = WithoutDefaults(header.server_config());
  if (!file.ok()) return file.status();
  Layers layers;
  layers.inherited = Undated(header.inherited_layer());
  layers.server = Undated(*file);
  layers.fleet = Undated(header.fleet_config());
  layers.sent = Undated(header.sent_config());
  for (const v1::ConfigLayer& layer : header.history().layers()) {
    if (layer.kind() != v1::LAYER_KIND_VEHICLE) layers.Add(layer);
  }
  SAFEGAP_RETURN_IF_ERROR(fleet_->config().Replace(layers, header.history().configured_at()));
  fleet_->config().set_changes(header.config_changes());
  (fleet_->history().marks() = header.history()).clear_layers();
  return absl::OkStatus();
}

absl::Status CheckpointReader::TakeHistoryPart(const v1::SavedHistoryPart& part) {
  for (const v1::SavedWriter& writer : part.writers()) {
    fleet_->history().SetPlace(writer.id(), {writer.changed_at(), writer.previous()});
  }
  for (const v1::ConfigLayer& layer : part.removed()) {
    SAFEGAP_RETURN_IF_ERROR(CheckId("vehicle_id", layer.vehicle_id(), Need::kRequired));
    fleet_->config().log().NoteRemoval(layer.vehicle_id(), layer.stamp());
  }
  return absl::OkStatus();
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
  const std::size_t first = roster_unplaced_.size();
  roster_unplaced_.resize(roster_vehicle_ids_.size());
  for (const std::uint32_t entry : part.unplaced()) {
    if (first + entry >= roster_unplaced_.size()) return Corrupt("a roster is malformed");
    roster_unplaced_[first + entry] = true;
  }
  if (!part.has_used_at_s()) return absl::OkStatus();

  Rosters& rosters = fleet_->rosters();
  SAFEGAP_RETURN_IF_ERROR(
      rosters.Define(part.roster_id(), ViewsOf(roster_vehicle_ids_), ViewsOf(roster_lead_ids_)));
  Roster& roster = *rosters.Find(part.roster_id());
  rosters.Place(roster, [this](std::size_t position) { return !roster_unplaced_[position]; });
  rosters.MarkUsed(roster, part.used_at_s());
  roster_vehicle_ids_.clear();
  roster_lead_ids_.clear();
  roster_unplaced_.clear();
  return absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<Fleet>> CheckpointReader::Finish() {
  if (stage_ != Stage::kEnded)
    return absl::DataLossError("the checkpoint is torn: its end is missing");
  if (!frames_.between_records()) return Corrupt("there are bytes after its end");
  return std::move(fleet_);
}

}  // namespace safegap::server
