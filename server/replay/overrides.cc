#include "server/replay/overrides.h"

#include <algorithm>

#include "absl/strings/str_cat.h"

namespace safegap::server {

absl::Status OverridesClash(const absl::Status& why) {
  return absl::InvalidArgumentError(
      absl::StrCat("the other config does not go with the recorded one: ", why.message()));
}

v1::VehicleConfig Overrides::Covered(const std::string& wire) const {
  v1::VehicleConfig config = FromWire(wire);
  config.MergeFrom(fields_);
  return config;
}

void Overrides::Cover(Recorded& recorded, v1::ConfigureRequest& request) const {
  const std::string wire = WireOf(request.config());
  request.clear_expected_config();
  if (request.vehicle_ids().empty()) {
    recorded.layer = wire;
  } else if (wire.empty()) {
    return;  // Those vehicles go back to the fleet's layer.
  }
  *request.mutable_config() = Covered(wire);
}

void Overrides::Cover(const Layers& held, Recorded& recorded, LayerList& spare) const {
  for (v1::ConfigLayer& layer : spare) {
    const std::string wire = WireOf(layer.config());
    if (layer.kind() == v1::LAYER_KIND_FLEET) {
      // A layer that holds the fields alone must not win for being newer.
      if (layer.stamp() > held.fleet.stamp || recorded.layer.empty()) {
        recorded.layer = wire;
        layer.set_stamp(std::max(layer.stamp(), held.fleet.stamp + 1));
      }
      *layer.mutable_config() = Covered(wire);
    } else if (layer.kind() == v1::LAYER_KIND_VEHICLE && !wire.empty()) {
      *layer.mutable_config() = Covered(wire);
    } else if (layer.kind() == v1::LAYER_KIND_SENT && layer.stamp() > held.sent.stamp) {
      recorded.sent = wire;
    }
  }
}

void Overrides::ApplyToPreview(const v1::RecordingEntry& entry, v1::FilterRequest& request) {
  const Recorded recorded =
      entry.call().terms().previous() == 0 ? Recorded() : recorded_[entry.fleet_id()];
  const bool takes = request.has_config() && recorded.Takes(request.config());
  *request.mutable_config() = Covered(takes ? WireOf(request.config()) : recorded.layer);
}

absl::Status Overrides::ApplyToSnapshot(Fleet& fleet, const v1::RecordingEntry& entry) {
  Layers layers = fleet.config().All();
  recorded_[entry.fleet_id()] = {layers.fleet.wire, std::exchange(layers.sent.wire, "")};
  layers.fleet.wire = WireOf(Covered(layers.fleet.wire));
  for (auto& [id, layer] : layers.vehicles) {
    if (!layer.wire.empty()) layer.wire = WireOf(Covered(layer.wire));
  }
  fleet.AllowWhatIsFree();
  const absl::Status status = fleet.config().Replace(layers, entry.stamp());
  return status.ok() ? status : OverridesClash(status);
}

}  // namespace safegap::server
