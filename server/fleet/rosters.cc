#include "server/fleet/rosters.h"

#include <algorithm>
#include <iterator>
#include <utility>

#include "absl/strings/str_cat.h"
#include "server/fleet/errors.h"

namespace safegap::server {

Roster* Rosters::Find(std::string_view roster_id) {
  const auto found = rosters_.find(roster_id);
  return found == rosters_.end() ? nullptr : &found->second;
}

absl::Status Rosters::Define(std::string_view roster_id,
                             std::span<const std::string_view> vehicle_ids) {
  const std::int64_t size = std::ssize(vehicle_ids);
  if (!share_.HasRoomFor(size - share_.held())) {
    return absl::ResourceExhaustedError(absl::StrCat(
        "the server's rosters would pass ", share_.limit(), " entries; see --max-vehicles"));
  }
  std::vector<Slot> slots;
  if (absl::Status status = Resolve(vehicle_ids, slots); !status.ok()) {
    Unpin(slots);
    return status;
  }
  if (const auto old = rosters_.find(roster_id); old != rosters_.end()) Drop(old);
  while (!rosters_.empty() && (rosters_.size() >= kCapacity || !share_.HasRoomFor(size))) {
    Drop(std::min_element(rosters_.begin(), rosters_.end(), [](const auto& a, const auto& b) {
      return a.second.use_number < b.second.use_number;
    }));
  }
  share_.Add(size);
  rosters_[std::string(roster_id)].slots = std::make_shared<std::vector<Slot>>(std::move(slots));
  return absl::OkStatus();
}

absl::Status Rosters::Resolve(std::span<const std::string_view> vehicle_ids,
                              std::vector<Slot>& slots) {
  slots.reserve(vehicle_ids.size());
  std::vector<bool> named;
  for (const std::string_view id : vehicle_ids) {
    if (id.empty() || id.size() > kMaxIdBytes) {
      slots.push_back(id.empty() ? Roster::kEmptyId : Roster::kLongId);
      continue;
    }
    const std::optional<Slot> slot = vehicles_.FindOrAdd(id);
    if (!slot) return absl::ResourceExhaustedError(NoRoomForVehicle(vehicles_.slot_share()));
    if (*slot >= named.size()) named.resize(vehicles_.end());
    if (named[*slot]) {
      return absl::InvalidArgumentError(absl::StrCat("vehicle_ids has ", Quoted(id), " twice"));
    }
    named[*slot] = true;
    ++vehicles_.EditBlockOf(*slot).rosters[LaneOf(*slot)];
    slots.push_back(*slot);
  }
  return absl::OkStatus();
}

void Rosters::SetLeadIds(Roster& roster, std::span<const std::string_view> lead_ids) {
  if (roster.lead_ids != nullptr &&
      std::equal(lead_ids.begin(), lead_ids.end(), roster.lead_ids->begin(), roster.lead_ids->end(),
                 [](std::string_view id, const Name& name) { return id == name.view(); })) {
    return;
  }
  roster.lead_ids = nullptr;
  if (std::all_of(lead_ids.begin(), lead_ids.end(), [](auto id) { return id.empty(); })) return;
  auto names = std::make_shared<std::vector<Name>>();
  names->reserve(lead_ids.size());
  for (const std::string_view id : lead_ids) names->emplace_back(Clipped(id));
  roster.lead_ids = std::move(names);
}

void Rosters::MarkUsed(Roster& roster, double now_s) {
  roster.used_at_s = now_s;
  roster.use_number = ++uses_;
}

void Rosters::DropUnusedSince(double time_s) {
  for (auto roster = rosters_.begin(); roster != rosters_.end();) {
    roster = roster->second.used_at_s < time_s ? Drop(roster) : std::next(roster);
  }
}

void Rosters::Unpin(const std::vector<Slot>& slots) {
  for (const Slot slot : slots) {
    if (!Roster::IsSlot(slot)) continue;
    --vehicles_.EditBlockOf(slot).rosters[LaneOf(slot)];
    vehicles_.ReleaseIfUnused(slot);
  }
}

Rosters::Map::iterator Rosters::Drop(Map::iterator roster) {
  Unpin(*roster->second.slots);
  share_.Add(-std::ssize(*roster->second.slots));
  return rosters_.erase(roster);
}

}  // namespace safegap::server
