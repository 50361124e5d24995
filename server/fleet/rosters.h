#ifndef SAFEGAP_SERVER_FLEET_ROSTERS_H_
#define SAFEGAP_SERVER_FLEET_ROSTERS_H_

#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/status.h"
#include "server/fleet/vehicle_table.h"

namespace safegap::server {

// The vehicles of a column request, resolved to slots. Its lists never change, so snapshots share
// them.
struct Roster {
  // In place of a slot, for an ID that is refused each time that the roster is used.
  static constexpr Slot kEmptyId = ~Slot{0};
  static constexpr Slot kLongId = kEmptyId - 1;
  static bool IsSlot(Slot slot) { return slot < kLongId; }
  // An ID with the fault that `slot` stands for.
  static std::string BadId(Slot slot) {
    return std::string(slot == kLongId ? kMaxIdBytes + 1 : 0, '?');
  }

  std::shared_ptr<const std::vector<Slot>> slots;
  std::shared_ptr<const std::vector<Name>> lead_ids;  // null: all empty
  double used_at_s = 0;                               // on the FleetClock
  std::uint64_t use_number = 0;                       // higher is more recent
};

// A fleet's rosters by name. They hold their vehicles' slots, also while those are expired. Where
// room runs out the one least recently used is dropped, as its owner can send it again.
class Rosters {
 public:
  using Map = std::map<std::string, Roster, std::less<>>;
  static constexpr std::size_t kCapacity = 4096;

  Rosters(Commons& commons, VehicleTable& vehicles)
      : vehicles_(vehicles), share_(commons.roster_entries) {}

  const Map& all() const { return rosters_; }
  // Null if there is none of that name.
  Roster* Find(std::string_view roster_id);

  // Makes or replaces a roster, with no lead IDs. INVALID_ARGUMENT if a vehicle appears twice,
  // RESOURCE_EXHAUSTED if they do not fit; then nothing changes.
  absl::Status Define(std::string_view roster_id, std::span<const std::string_view> vehicle_ids);
  static void SetLeadIds(Roster& roster, std::span<const std::string_view> lead_ids);
  void MarkUsed(Roster& roster, double now_s);
  void DropUnusedSince(double time_s);

  Share& share() { return share_; }

 private:
  absl::Status Resolve(std::span<const std::string_view> vehicle_ids, std::vector<Slot>& slots);
  void Unpin(const std::vector<Slot>& slots);
  Map::iterator Drop(Map::iterator roster);

  VehicleTable& vehicles_;
  Share share_;
  Map rosters_;
  std::uint64_t uses_ = 0;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_FLEET_ROSTERS_H_
