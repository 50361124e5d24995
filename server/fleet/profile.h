// Layers of configuration, and the parameters that they add up to.

#ifndef SAFEGAP_SERVER_FLEET_PROFILE_H_
#define SAFEGAP_SERVER_FLEET_PROFILE_H_

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "safegap/core/parameters.h"
#include "safegap/v1/config.pb.h"

namespace safegap::server {

// A fleet's default config or a vehicle's own. It never changes, so vehicles and snapshots share
// it.
struct Profile {
  v1::VehicleConfig layer;  // as it was given
  std::string wire;         // WireOf(layer)
  Config merged;            // with the layers below, but before the defaults that depend on others
  Parameters parameters;
  bool declared;  // this layer or one below sets something
};
using ProfilePtr = std::shared_ptr<const Profile>;

// Puts `layer` on top of `below`. INVALID_ARGUMENT names a bad field and its range.
absl::StatusOr<ProfilePtr> MakeProfile(const v1::VehicleConfig& layer, const Config& below,
                                       bool declared_below = false);
// The same, but it checks each field alone, since a layer above may mend a bad combination.
absl::StatusOr<Config> Overlay(const v1::VehicleConfig& layer, const Config& below);

// A layer as bytes, which are equal if the layers are, and empty if it sets nothing.
std::string WireOf(const v1::VehicleConfig& layer);
v1::VehicleConfig FromWire(const std::string& wire);

// The config as a message, with every field that has a value.
v1::VehicleConfig ToMessage(const Config& config);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_FLEET_PROFILE_H_
