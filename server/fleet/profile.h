// Layers of configuration, and the parameters that they add up to.

#ifndef SAFEGAP_SERVER_FLEET_PROFILE_H_
#define SAFEGAP_SERVER_FLEET_PROFILE_H_

#include <memory>

#include "absl/status/statusor.h"
#include "safegap/core/parameters.h"
#include "safegap/v1/config.pb.h"

namespace safegap::server {

// A fleet's default config or a vehicle's own. It never changes, so vehicles and snapshots share
// it.
struct Profile {
  v1::VehicleConfig layer;  // as it was given
  Config merged;            // with the layers below, but before the defaults that depend on others
  Parameters parameters;
};
using ProfilePtr = std::shared_ptr<const Profile>;

// Puts `layer` on top of `below`. INVALID_ARGUMENT names a bad field and its range.
absl::StatusOr<ProfilePtr> MakeProfile(const v1::VehicleConfig& layer, const Config& below);

// Whether the two set the same fields to the same values.
bool SameLayer(const v1::VehicleConfig& a, const v1::VehicleConfig& b);

// The config as a message, with every field that has a value.
v1::VehicleConfig ToMessage(const Config& config);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_FLEET_PROFILE_H_
