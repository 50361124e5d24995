#ifndef SAFEGAP_SERVER_FLEET_FLEET_H_
#define SAFEGAP_SERVER_FLEET_FLEET_H_

#include <array>
#include <cstdint>
#include <string_view>

#include "absl/status/statusor.h"
#include "safegap/v1/fleet.pb.h"
#include "server/fleet/fleet_clock.h"
#include "server/fleet/options.h"
#include "server/fleet/rosters.h"
#include "server/fleet/vehicle_table.h"

namespace safegap::server {

// All that answers depend on, for one fleet: a state machine that only requests move. It has no
// lock and reads no clock, and a checkpoint holds the whole of it.
class Fleet {
 public:
  // `base` is the profile of the config that lies below the fleet's own.
  Fleet(Commons& commons, const Profile& base);

  const FleetOptions& options() const { return options_; }
  VehicleTable& vehicles() { return vehicles_; }
  const VehicleTable& vehicles() const { return vehicles_; }
  Rosters& rosters() { return rosters_; }
  const FleetClock& clock() const { return clock_; }
  void set_clock(const FleetClock& clock) { clock_ = clock; }
  const v1::Sequence& sequence() const { return sequence_; }
  void set_sequence(std::uint64_t number, std::uint64_t epoch);

  const ProfilePtr& default_profile() const { return profile_; }
  const Profile& profile_of(const Block& block, int lane) const {
    return block.profiles[lane] ? *block.profiles[lane] : *profile_;
  }

  // Returns the profile now in force. On an error nothing changes.
  absl::StatusOr<ProfilePtr> Configure(const v1::ConfigureRequest& request);
  // Replaces the fleet's own layer and what lies below it. On an error nothing changes.
  absl::Status SetDefaults(const Config& base, const v1::VehicleConfig& layer);
  const Config& base() const { return base_; }

  // NOT_FOUND unless something is known of the vehicle.
  absl::StatusOr<Slot> FindKnown(std::string_view vehicle_id) const;
  absl::Status ResetVehicle(std::string_view vehicle_id);
  absl::Status DeleteVehicle(std::string_view vehicle_id);

  // Removes what has not been heard of for too long, if the clock says that it is time to look.
  // Returns how many vehicles that was.
  int ExpireIdle();

  // Says that states may have been lost since the fleet was saved, or that it is now sure none was.
  void Doubt();
  void Doubt(Slot slot);
  void Trust();

  std::array<Share*, 3> shares() {
    return {&vehicles_.slot_share(), &vehicles_.lead_speed_share(), &rosters_.share()};
  }
  // Tells the other fleets how much of the server's limits this one uses.
  void PublishUsage();

 private:
  void Assign(Slot slot, ProfilePtr profile);

  const FleetOptions& options_;
  Config base_;
  ProfilePtr profile_;
  VehicleTable vehicles_;
  Rosters rosters_;
  FleetClock clock_;
  v1::Sequence sequence_;
  bool doubted_ = false;  // some block may have a lane in doubt
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_FLEET_FLEET_H_
