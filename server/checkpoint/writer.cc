#include "server/checkpoint/writer.h"

#include <google/protobuf/arena.h>

#include <algorithm>

#include "server/checkpoint/saved_vehicle.h"

namespace safegap::server {
namespace {

// With the largest vehicle or roster entries on top, a record stays well below its limit.
constexpr std::size_t kPieceBytes = std::size_t{1} << 18;
constexpr std::size_t kEntriesAPart = 1024;
constexpr Slot kPageSlots = BlockStore::kPageBlocks * kLanes;

}  // namespace

CheckpointWriter::CheckpointWriter(std::string_view fleet_id, Fleet& fleet, With with)
    : rosters_(fleet.rosters().all().begin(), fleet.rosters().all().end()),
      with_history_(with == With::kHistory),
      pages_(fleet.vehicles().blocks().Share()),
      end_slot_(fleet.vehicles().end()) {
  std::sort(rosters_.begin(), rosters_.end(),
            [](const auto& a, const auto& b) { return a.second.use_number > b.second.use_number; });
  v1::CheckpointHeader& header = *header_.mutable_header();
  header.set_format(kCheckpointFormat);
  header.set_fleet_id(std::string(fleet_id));
  *header.mutable_sequence() = fleet.sequence();
  const FleetConfig& config = fleet.config();
  *header.mutable_inherited_layer() = FromWire(config.common().inherited.wire);
  *header.mutable_server_layer() = FromWire(config.common().server.wire);
  *header.mutable_fleet_config() = FromWire(config.common().fleet.wire);
  *header.mutable_sent_config() = FromWire(config.common().sent.wire);
  header.set_config_changes(config.changes());
  const FleetClock& clock = fleet.clock();
  header.set_elapsed_s(clock.elapsed_s);
  header.set_next_sweep_s(clock.next_sweep_s);
  if (!IsUnset(clock.latest_time_s)) header.set_latest_time_s(clock.latest_time_s);
  if (!with_history_) return;
  v1::SavedHistory& history = *header.mutable_history() = fleet.history().marks();
  history.set_configured_at(config.log().latest());
  config.common().Write(0, *history.mutable_layers());
  writers_.assign(fleet.history().places().begin(), fleet.history().places().end());
  removals_.assign(config.log().removals().begin(), config.log().removals().end());
}

std::string CheckpointWriter::Next() {
  std::string piece;
  if (header_.has_header()) frames_.Append(std::exchange(header_, {}).SerializeAsString(), piece);
  while (!done_ && piece.size() < kPieceBytes) {
    google::protobuf::Arena arena;
    auto& record = *google::protobuf::Arena::CreateMessage<v1::CheckpointRecord>(&arena);
    if (!writers_.empty() || !removals_.empty()) {
      WriteHistoryPart(*record.mutable_history_part());
    } else if (!rosters_.empty()) {
      WriteRosterPart(*record.mutable_roster_part());
    } else if (next_slot_ < end_slot_) {
      WriteVehicles(*record.mutable_vehicles());
      if (record.vehicles().vehicles().empty()) continue;  // only free slots were left
    } else {
      record.mutable_end();
      done_ = true;
    }
    frames_.Append(record.SerializeAsString(), piece);
  }
  return piece;
}

const Block& CheckpointWriter::block_of(Slot slot) const {
  return (*pages_[slot / kPageSlots])[BlockOf(slot % kPageSlots)];
}

void CheckpointWriter::WriteHistoryPart(v1::SavedHistoryPart& part) {
  for (std::size_t i = 0; i < kEntriesAPart && !writers_.empty(); ++i, writers_.pop_back()) {
    v1::SavedWriter& saved = *part.add_writers();
    saved.set_id(writers_.back().first);
    saved.set_changed_at(writers_.back().second.changed_at);
    saved.set_previous(writers_.back().second.previous);
  }
  for (std::size_t i = 0; i < kEntriesAPart && !removals_.empty(); ++i, removals_.pop_back()) {
    WriteVehicleLayer(removals_.back().first, removals_.back().second, *part.mutable_removed());
  }
}

void CheckpointWriter::WriteRosterPart(v1::SavedRosterPart& part) {
  const auto& [roster_id, roster] = rosters_.back();
  part.set_roster_id(roster_id);
  const std::size_t end = std::min(roster_position_ + kEntriesAPart, roster.slots->size());
  for (; roster_position_ < end; ++roster_position_) {
    const Slot slot = (*roster.slots)[roster_position_];
    if (slot == Roster::kUnplaced) {
      part.add_unplaced(part.vehicle_ids_size());
      part.add_vehicle_ids(std::string(roster.UnplacedAt(roster_position_)));
    } else {
      part.add_vehicle_ids(Roster::IsSlot(slot) ? block_of(slot).ids[LaneOf(slot)].str()
                                                : Roster::BadId(slot));
    }
    part.add_lead_ids(roster.lead_ids ? (*roster.lead_ids)[roster_position_].str() : "");
  }
  if (end < roster.slots->size()) return;
  part.set_used_at_s(roster.used_at_s);
  roster_position_ = 0;
  rosters_.pop_back();
}

void CheckpointWriter::WriteVehicles(v1::SavedVehicles& vehicles) {
  for (std::size_t size = 0; next_slot_ < end_slot_ && size < kPieceBytes;) {
    const Slot slot = next_slot_++;
    if (const Block& block = block_of(slot); block.known(LaneOf(slot))) {
      v1::SavedVehicle& saved = *vehicles.add_vehicles();
      SaveVehicle(block, LaneOf(slot), saved);
      if (with_history_ && saved.has_config()) {
        saved.set_configured_at(block.own_layers[LaneOf(slot)].configured_at);
      }
      size += saved.ByteSizeLong() + 4;
    }
    if (next_slot_ % kPageSlots == 0) pages_[slot / kPageSlots] = nullptr;
  }
}

}  // namespace safegap::server
