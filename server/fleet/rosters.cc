#include "server/fleet/rosters.h"

#include <algorithm>
#include <iterator>
#include <utility>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "server/fleet/errors.h"

namespace safegap::server {
namespace {

constexpr std::int64_t kRosterBytes = 512;

std::int64_t NameBytes(std::string_view id) {
  return std::int64_t{sizeof(Name)} + Name::HeapBytes(Clipped(id));
}

std::int64_t UnplacedBytes(std::string_view id) {
  return std::int64_t{sizeof(std::size_t)} + NameBytes(id);
}

// 0 if all are empty, since such a list is not kept.
std::int64_t LeadIdBytes(Rosters::Ids ids) {
  if (std::all_of(ids.begin(), ids.end(), [](auto id) { return id.empty(); })) return 0;
  std::int64_t bytes = 0;
  for (const std::string_view id : ids) bytes += NameBytes(id);
  return bytes;
}

std::shared_ptr<const std::vector<Name>> NamesOf(Rosters::Ids ids) {
  auto names = std::make_shared<std::vector<Name>>();
  names->reserve(ids.size());
  for (const std::string_view id : ids) names->emplace_back(Clipped(id));
  return names;
}

}  // namespace

std::string_view Roster::UnplacedAt(std::size_t position) const {
  return std::partition_point(unplaced->begin(), unplaced->end(),
                              [&](const auto& entry) { return entry.first < position; })
      ->second.view();
}

Roster* Rosters::Find(std::string_view roster_id) {
  const auto found = rosters_.find(roster_id);
  return found == rosters_.end() ? nullptr : &found->second;
}

// Rosters may go a little beyond the limit that vehicles stop at, so a full server still takes
// ticks.
bool Rosters::HasRoomFor(std::int64_t more) const {
  const Share& share = vehicles_.byte_share();
  return more <= 0 || more <= share.room() + share.limit() / 16;
}

void Rosters::Charge(Roster& roster, std::int64_t more) {
  roster.bytes += more;
  bytes_ += more;
  vehicles_.byte_share().Add(more);
}

absl::Status Rosters::Define(std::string_view roster_id, Ids vehicle_ids, Ids lead_ids) {
  std::vector<Slot> slots;
  slots.reserve(vehicle_ids.size());
  Roster::Unplaced unplaced;
  std::vector<bool> named(vehicles_.end());
  absl::flat_hash_set<std::string_view> newcomers;
  const std::int64_t lead_bytes = LeadIdBytes(lead_ids);
  std::int64_t bytes =
      kRosterBytes + lead_bytes + std::ssize(vehicle_ids) * std::int64_t{sizeof(Slot)};
  for (const std::string_view id : vehicle_ids) {
    if (id.empty() || id.size() > kMaxIdBytes) {
      slots.push_back(id.empty() ? Roster::kEmptyId : Roster::kLongId);
      continue;
    }
    const std::optional<Slot> slot = vehicles_.Find(id);
    if (slot ? named[*slot] : !newcomers.insert(id).second) {
      return absl::InvalidArgumentError(absl::StrCat("vehicle_ids has ", Quoted(id), " twice"));
    }
    if (slot) {
      named[*slot] = true;
    } else {
      unplaced.emplace_back(slots.size(), Name(id));
      bytes += UnplacedBytes(id);
    }
    slots.push_back(slot.value_or(Roster::kUnplaced));
  }
  if (!HasRoomFor(bytes - bytes_)) {
    return absl::ResourceExhaustedError("the roster does not fit: " +
                                        NoBytesLeft(vehicles_.byte_share().limit()));
  }

  for (const Slot slot : slots) {
    if (Roster::IsSlot(slot)) ++vehicles_.EditBlockOf(slot).rosters[LaneOf(slot)];
  }
  const std::int64_t held_before = bytes_;
  if (const auto old = rosters_.find(roster_id); old != rosters_.end()) Drop(old);
  while (rosters_.size() >= kCapacity ||
         (!rosters_.empty() && bytes_ + bytes > held_before && !HasRoomFor(bytes))) {
    DropLeastRecent();
  }
  Roster& roster = rosters_[std::string(roster_id)];
  roster.slots = std::make_shared<std::vector<Slot>>(std::move(slots));
  if (!unplaced.empty()) roster.unplaced = std::make_shared<Roster::Unplaced>(std::move(unplaced));
  if (lead_bytes > 0) roster.lead_ids = NamesOf(lead_ids);
  Charge(roster, bytes);
  return absl::OkStatus();
}

absl::Status Rosters::SetLeadIds(Roster& roster, Ids lead_ids) {
  std::int64_t old_bytes = 0;
  if (roster.lead_ids != nullptr) {
    if (std::equal(lead_ids.begin(), lead_ids.end(), roster.lead_ids->begin(),
                   roster.lead_ids->end(),
                   [](std::string_view id, const Name& name) { return id == name.view(); })) {
      return absl::OkStatus();
    }
    for (const Name& name : *roster.lead_ids) old_bytes += NameBytes(name.view());
  }
  const std::int64_t bytes = LeadIdBytes(lead_ids);
  if (!HasRoomFor(bytes - old_bytes)) {
    return absl::ResourceExhaustedError("lead_ids do not fit: " +
                                        NoBytesLeft(vehicles_.byte_share().limit()));
  }
  roster.lead_ids = bytes > 0 ? NamesOf(lead_ids) : nullptr;
  Charge(roster, bytes - old_bytes);
  return absl::OkStatus();
}

void Rosters::Place(Roster& roster) {
  Place(roster, [](std::size_t /*position*/) { return true; });
}

void Rosters::Place(Roster& roster, absl::FunctionRef<bool(std::size_t)> wanted) {
  if (roster.unplaced == nullptr) return;
  std::shared_ptr<std::vector<Slot>> slots;  // a copy, once one is placed
  for (const auto& [position, id] : *roster.unplaced) {
    const std::optional<Slot> slot =
        wanted(position) ? vehicles_.FindOrAdd(id.view()) : std::nullopt;
    if (!slot) continue;
    if (slots == nullptr) slots = std::make_shared<std::vector<Slot>>(*roster.slots);
    (*slots)[position] = *slot;
    ++vehicles_.EditBlockOf(*slot).rosters[LaneOf(*slot)];
    Charge(roster, -UnplacedBytes(id.view()));
  }
  if (slots == nullptr) return;
  auto left = std::make_shared<Roster::Unplaced>();
  std::copy_if(roster.unplaced->begin(), roster.unplaced->end(), std::back_inserter(*left),
               [&](const auto& entry) { return (*slots)[entry.first] == Roster::kUnplaced; });
  roster.unplaced = left->empty() ? nullptr : std::move(left);
  roster.slots = std::move(slots);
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

void Rosters::DropLeastRecent() {
  Drop(std::min_element(rosters_.begin(), rosters_.end(), [](const auto& a, const auto& b) {
    return a.second.use_number < b.second.use_number;
  }));
}

Rosters::Map::iterator Rosters::Drop(Map::iterator roster) {
  for (const Slot slot : *roster->second.slots) {
    if (!Roster::IsSlot(slot)) continue;
    --vehicles_.EditBlockOf(slot).rosters[LaneOf(slot)];
    vehicles_.ReleaseIfUnused(slot);
  }
  Charge(roster->second, -roster->second.bytes);
  return rosters_.erase(roster);
}

}  // namespace safegap::server
