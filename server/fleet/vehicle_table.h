#ifndef SAFEGAP_SERVER_FLEET_VEHICLE_TABLE_H_
#define SAFEGAP_SERVER_FLEET_VEHICLE_TABLE_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <queue>
#include <string>
#include <string_view>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "server/fleet/block_store.h"
#include "server/fleet/footprint.h"
#include "server/fleet/options.h"

namespace safegap::server {

// Gives each vehicle ID of a fleet a slot, for as long as something is known of the vehicle or a
// roster names it, and keeps the slots' blocks.
class VehicleTable {
 public:
  explicit VehicleTable(Commons& commons);

  BlockStore& blocks() { return blocks_; }
  const BlockStore& blocks() const { return blocks_; }
  const Block& block_of(Slot slot) const { return blocks_[BlockOf(slot)]; }
  Block& EditBlockOf(Slot slot) { return blocks_.Edit(BlockOf(slot)); }
  Slot end() const { return blocks_.size() * kLanes; }
  std::string_view id(Slot slot) const { return block_of(slot).ids[LaneOf(slot)].view(); }
  // How many vehicles have appeared and not expired.
  std::int64_t present() const { return present_; }
  // How many times one has appeared.
  std::uint64_t arrivals() const { return arrivals_; }

  std::optional<Slot> Find(std::string_view id) const;
  // Null unless the vehicle has a layer of its own.
  const OwnLayer* FindOwnLayer(std::string_view id) const;
  // Nothing if the ID is new and the server is full. The ID must be valid. A caller that then puts
  // nothing in the slot must ReleaseIfUnused.
  std::optional<Slot> FindOrAdd(std::string_view id);
  void ReleaseIfUnused(Slot slot);
  // What a new vehicle is charged, under the fleet's default config.
  std::int64_t BytesFor(std::string_view id) const { return SlotBytes(id) + command_bytes_; }
  void set_usual_config(const Config& config) { command_bytes_ = CommandBytes(config); }
  // Names the limit that leaves no room for so many new vehicles.
  std::string WhyNoRoom(std::int64_t vehicles = 1) const;

  void MarkPresent(Slot slot);
  // As WaitingSpeeds::Add and Take, within the server's limit.
  bool AddLeadSpeed(Slot slot, const LeadReading& reading, double now_s);
  std::optional<LeadReading> TakeLeadSpeed(Slot slot, std::string_view lead_id, double time_s);
  // Gives a vehicle its own config or, with null, the fleet's. It shares an equal profile with a
  // neighbour, so that they are filtered together.
  void SetProfile(Slot slot, ProfilePtr profile, Stamp stamp);
  // The sum of LayerDigest over the vehicles' own layers.
  std::uint64_t layers_digest() const { return layers_digest_; }

  // Makes the vehicle's next state a cold start.
  void ClearMemory(Slot slot);
  // The same, and drops its waiting lead speeds.
  void Reset(Slot slot);
  // Forgets all but the vehicle's own config.
  void Expire(Slot slot);

  Share& slot_share() { return slot_share_; }
  Share& lead_speed_share() { return lead_speed_share_; }
  // Of the whole fleet.
  Share& byte_share() { return byte_share_; }

 private:
  // The index holds slots alone, and finds their IDs in the blocks.
  struct ById {
    using is_transparent = void;
    std::size_t operator()(std::string_view id) const { return std::hash<std::string_view>()(id); }
    std::size_t operator()(Slot slot) const { return (*this)(table->id(slot)); }
    bool operator()(Slot a, Slot b) const { return a == b; }
    bool operator()(Slot slot, std::string_view id) const { return table->id(slot) == id; }
    bool operator()(std::string_view id, Slot slot) const { return table->id(slot) == id; }
    const VehicleTable* table;
  };

  BlockStore blocks_;
  absl::flat_hash_set<Slot, ById, ById> index_;
  // Lowest first, so that vehicles which appear together are neighbours.
  std::priority_queue<Slot, std::vector<Slot>, std::greater<>> free_;
  std::int64_t present_ = 0;
  std::uint64_t arrivals_ = 0;
  std::uint64_t layers_digest_ = 0;
  std::int64_t command_bytes_ = 0;
  Share slot_share_;
  Share lead_speed_share_;
  Share byte_share_;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_FLEET_VEHICLE_TABLE_H_
