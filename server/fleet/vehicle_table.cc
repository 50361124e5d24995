#include "server/fleet/vehicle_table.h"

#include <utility>

namespace safegap::server {

VehicleTable::VehicleTable(Commons& commons)
    : index_(0, ById{this}, ById{this}),
      slot_share_(commons.vehicles),
      lead_speed_share_(commons.lead_speeds) {}

std::optional<Slot> VehicleTable::Find(std::string_view id) const {
  const auto found = index_.find(id);
  if (found == index_.end()) return std::nullopt;
  return *found;
}

std::optional<Slot> VehicleTable::FindOrAdd(std::string_view id) {
  if (const std::optional<Slot> slot = Find(id)) return slot;
  if (!slot_share_.HasRoomFor(1)) return std::nullopt;
  if (free_.empty()) {
    for (int lane = 0; lane < kLanes; ++lane) free_.push(end() + lane);
    blocks_.Append();
  }
  const Slot slot = free_.top();
  free_.pop();
  EditBlockOf(slot).ids[LaneOf(slot)] = Name(id);
  index_.insert(slot);
  slot_share_.Add(1);
  return slot;
}

void VehicleTable::ReleaseIfUnused(Slot slot) {
  const int lane = LaneOf(slot);
  const Block& block = block_of(slot);
  if (block.known(lane) || block.rosters[lane] > 0 || id(slot).empty()) return;
  index_.erase(slot);
  EditBlockOf(slot).ids[lane] = Name();
  free_.push(slot);
  slot_share_.Add(-1);
}

void VehicleTable::MarkPresent(Slot slot) {
  Block& block = EditBlockOf(slot);
  present_ += HasLane(block.present, LaneOf(slot)) ? 0 : 1;
  block.present |= BitOf(LaneOf(slot));
}

bool VehicleTable::AddLeadSpeed(Slot slot, const LeadReading& reading, double now_s) {
  Block& block = EditBlockOf(slot);
  WaitingSpeeds& speeds = block.waiting_speeds.Edit(LaneOf(slot));
  const int before = speeds.size();
  if (!speeds.Add(reading, lead_speed_share_.HasRoomFor(1), now_s)) return false;
  lead_speed_share_.Add(speeds.size() - before);
  block.waiting |= BitOf(LaneOf(slot));
  return true;
}

std::optional<LeadReading> VehicleTable::TakeLeadSpeed(Slot slot, std::string_view lead_id,
                                                       double time_s) {
  Block& block = EditBlockOf(slot);
  WaitingSpeeds& speeds = block.waiting_speeds.Edit(LaneOf(slot));
  const int before = speeds.size();
  const std::optional<LeadReading> reading = speeds.Take(lead_id, time_s);
  lead_speed_share_.Add(speeds.size() - before);
  if (speeds.size() == 0) block.waiting &= ~BitOf(LaneOf(slot));
  return reading;
}

void VehicleTable::SetProfile(Slot slot, ProfilePtr profile) {
  if (profile == nullptr) return EditBlockOf(slot).profiles.Clear(LaneOf(slot));
  for (const Slot neighbour : {slot - 1, slot + 1}) {
    if (neighbour >= end()) continue;
    const ProfilePtr& theirs = block_of(neighbour).profiles[LaneOf(neighbour)];
    if (theirs == profile) break;
    if (theirs != nullptr && SameLayer(theirs->layer, profile->layer)) {
      profile = theirs;
      break;
    }
  }
  EditBlockOf(slot).profiles.Edit(LaneOf(slot)) = std::move(profile);
}

void VehicleTable::ClearMemory(Slot slot) {
  Block& block = EditBlockOf(slot);
  const int lane = LaneOf(slot);
  block.filter.Restore(lane, Snapshot());
  block.lead_ids.Clear(lane);
  block.systems.Clear(lane);
  block.doubted &= ~BitOf(lane);
  block.violating &= ~BitOf(lane);
  block.trouble.Clear(BitOf(lane));
}

void VehicleTable::Reset(Slot slot) {
  ClearMemory(slot);
  Block& block = EditBlockOf(slot);
  const int lane = LaneOf(slot);
  lead_speed_share_.Add(-block.waiting_speeds[lane].size());
  block.waiting_speeds.Clear(lane);
  block.waiting &= ~BitOf(lane);
}

void VehicleTable::Expire(Slot slot) {
  Reset(slot);
  Block& block = EditBlockOf(slot);
  present_ -= HasLane(block.present, LaneOf(slot)) ? 1 : 0;
  block.present &= ~BitOf(LaneOf(slot));
  ReleaseIfUnused(slot);
}

}  // namespace safegap::server
