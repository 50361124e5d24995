#include "server/fleet/fleet.h"

#include <cmath>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "server/fleet/errors.h"

namespace safegap::server {
namespace {

constexpr int kSweepsAnExpiry = 16;
// However near its time is to the others', a vehicle goes after this many expiries of silence.
constexpr int kLongestSilence = 100;

// Calls `visit(slot, heard_at_s, latest_time_s)` for each slot that can expire. It may expire it.
template <class Visit>
void ForEachPerishable(const VehicleTable& vehicles, const Visit& visit) {
  const BlockStore& blocks = vehicles.blocks();
  for (std::uint32_t index = 0; index < blocks.size(); ++index) {
    ForEachLane(blocks[index].present | blocks[index].waiting, [&](int lane) {
      const Block& block = blocks[index];
      visit(index * kLanes + lane, block.heard_at_s[lane], block.latest_time_s(lane));
    });
  }
}

}  // namespace

Fleet::Fleet(Commons& commons, const Profile& base)
    : options_(commons.options),
      base_(base.merged),
      profile_(std::make_shared<const Profile>(Profile{{}, base.merged, base.parameters})),
      vehicles_(commons),
      rosters_(commons, vehicles_) {}

void Fleet::set_sequence(std::uint64_t number, std::uint64_t epoch) {
  sequence_.set_number(number);
  sequence_.set_epoch(epoch);
}

absl::StatusOr<ProfilePtr> Fleet::Configure(const v1::ConfigureRequest& request) {
  if (request.vehicle_ids().empty()) {
    SAFEGAP_RETURN_IF_ERROR(SetDefaults(base_, request.config()));
    return profile_;
  }
  absl::StatusOr<ProfilePtr> profile = MakeProfile(request.config(), profile_->merged);
  if (!profile.ok()) return profile;
  // An empty layer is no layer, and needs no slot.
  const ProfilePtr own = request.config().ByteSizeLong() > 0 ? *profile : nullptr;
  absl::flat_hash_set<std::string_view> unknown;
  for (const std::string& id : request.vehicle_ids()) {
    SAFEGAP_RETURN_IF_ERROR(CheckId("an entry of vehicle_ids", id, Need::kRequired));
    if (own != nullptr && !vehicles_.Find(id)) unknown.insert(id);
  }
  Share& slots = vehicles_.slot_share();
  if (!slots.HasRoomFor(std::ssize(unknown))) {
    return absl::ResourceExhaustedError(NoRoomForVehicle(slots));
  }
  slots.set_credit(slots.limit());  // another fleet must not take the room halfway through
  for (const std::string& id : request.vehicle_ids()) {
    const std::optional<Slot> slot = own != nullptr ? vehicles_.FindOrAdd(id) : vehicles_.Find(id);
    if (slot) Assign(*slot, own);
  }
  slots.set_credit(0);
  return profile;
}

void Fleet::Assign(Slot slot, ProfilePtr profile) {
  Block& block = vehicles_.EditBlockOf(slot);
  const Parameters& parameters = (profile != nullptr ? profile : profile_)->parameters;
  block.Reconfigure(LaneOf(slot), profile_of(block, LaneOf(slot)).parameters, parameters);
  vehicles_.SetProfile(slot, std::move(profile));
  vehicles_.ReleaseIfUnused(slot);
}

absl::Status Fleet::SetDefaults(const Config& base, const v1::VehicleConfig& layer) {
  SAFEGAP_ASSIGN_OR_RETURN(const ProfilePtr profile, MakeProfile(layer, base));
  if (SameLayer(layer, profile_->layer) && SameConfig(base, base_)) return absl::OkStatus();

  // First what becomes of each profile in use, which may fail; then the change, which cannot.
  absl::flat_hash_map<ProfilePtr, ProfilePtr> successors;
  for (Slot slot = 0; slot < vehicles_.end(); ++slot) {
    const ProfilePtr& own = vehicles_.block_of(slot).profiles[LaneOf(slot)];
    if (own == nullptr || successors.contains(own)) continue;
    const absl::StatusOr<ProfilePtr> next = MakeProfile(own->layer, profile->merged);
    if (!next.ok()) {
      return absl::InvalidArgumentError(absl::StrCat("with the config of vehicle ",
                                                     Quoted(vehicles_.id(slot)), " on top, ",
                                                     next.status().message()));
    }
    successors[own] = *next;
  }
  for (Slot slot = 0; slot < vehicles_.end(); ++slot) {
    Block& block = vehicles_.EditBlockOf(slot);
    const int lane = LaneOf(slot);
    const ProfilePtr& own = block.profiles[lane];
    const ProfilePtr& next = own != nullptr ? successors[own] : profile;
    block.Reconfigure(lane, profile_of(block, lane).parameters, next->parameters);
    if (own != nullptr) block.profiles.Edit(lane) = next;
  }
  base_ = base;
  profile_ = profile;
  return absl::OkStatus();
}

absl::StatusOr<Slot> Fleet::FindKnown(std::string_view vehicle_id) const {
  SAFEGAP_RETURN_IF_ERROR(CheckId("vehicle_id", vehicle_id, Need::kRequired));
  const std::optional<Slot> slot = vehicles_.Find(vehicle_id);
  if (!slot || !vehicles_.block_of(*slot).known(LaneOf(*slot))) {
    return NoSuch("vehicle", vehicle_id);
  }
  return *slot;
}

absl::Status Fleet::ResetVehicle(std::string_view vehicle_id) {
  SAFEGAP_ASSIGN_OR_RETURN(const Slot slot, FindKnown(vehicle_id));
  vehicles_.Reset(slot);
  vehicles_.ReleaseIfUnused(slot);
  return absl::OkStatus();
}

absl::Status Fleet::DeleteVehicle(std::string_view vehicle_id) {
  SAFEGAP_ASSIGN_OR_RETURN(const Slot slot, FindKnown(vehicle_id));
  vehicles_.SetProfile(slot, nullptr);
  vehicles_.Expire(slot);
  return absl::OkStatus();
}

int Fleet::ExpireIdle() {
  if (clock_.elapsed_s < clock_.next_sweep_s) return 0;
  clock_.next_sweep_s = clock_.elapsed_s + options_.vehicle_expiry_s / kSweepsAnExpiry;
  const double expiry_s = options_.vehicle_expiry_s;
  const double cutoff_s = clock_.elapsed_s - expiry_s;
  rosters_.DropUnusedSince(cutoff_s);
  double now_s = -kInfinity;  // the latest time stamp of those that still report
  bool any_silent = false;
  ForEachPerishable(vehicles_, [&](Slot /*slot*/, double heard_at_s, double time_s) {
    any_silent = any_silent || heard_at_s < cutoff_s;
    if (heard_at_s >= cutoff_s && time_s > now_s) now_s = time_s;
  });
  if (now_s > -kInfinity) clock_.latest_time_s = now_s;
  if (!any_silent) return 0;

  const std::int64_t before = vehicles_.present();
  const double last_chance_s = clock_.elapsed_s - kLongestSilence * expiry_s;
  ForEachPerishable(vehicles_, [&](Slot slot, double heard_at_s, double time_s) {
    // Vehicles that are driven in turns each move the clock, yet none falls behind.
    const bool keeps_up = std::fabs(time_s - now_s) <= expiry_s;
    if (heard_at_s < (keeps_up ? last_chance_s : cutoff_s)) vehicles_.Expire(slot);
  });
  return static_cast<int>(before - vehicles_.present());
}

void Fleet::Doubt() {
  for (Slot slot = 0; slot < vehicles_.end(); ++slot) Doubt(slot);
}

void Fleet::Doubt(Slot slot) {
  if (IsUnset(vehicles_.block_of(slot).latest_time_s(LaneOf(slot)))) return;
  vehicles_.EditBlockOf(slot).doubted |= BitOf(LaneOf(slot));
  doubted_ = true;
}

void Fleet::Trust() {
  if (!std::exchange(doubted_, false)) return;
  BlockStore& blocks = vehicles_.blocks();
  for (std::uint32_t index = 0; index < blocks.size(); ++index) blocks.Edit(index).doubted = 0;
}

void Fleet::PublishUsage() {
  for (Share* share : shares()) share->Publish();
}

}  // namespace safegap::server
