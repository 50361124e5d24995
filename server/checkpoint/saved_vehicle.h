// One slot of a fleet, to and from a checkpoint.

#ifndef SAFEGAP_SERVER_CHECKPOINT_SAVED_VEHICLE_H_
#define SAFEGAP_SERVER_CHECKPOINT_SAVED_VEHICLE_H_

#include "absl/status/status.h"
#include "safegap/v1/checkpoint.pb.h"
#include "server/fleet/fleet.h"

namespace safegap::server {

// Fills an empty message from a lane that is known.
void SaveVehicle(const Block& block, int lane, v1::SavedVehicle& saved);

// Adds the vehicle to a fleet whose config and clock are set. INVALID_ARGUMENT if no fleet could
// have held it, RESOURCE_EXHAUSTED if it does not fit; the fleet is then of no use.
absl::Status RestoreVehicle(const v1::SavedVehicle& saved, std::uint32_t format, Fleet& fleet);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_CHECKPOINT_SAVED_VEHICLE_H_
