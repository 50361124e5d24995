#include "server/replay/overrides.h"

#include "absl/strings/str_cat.h"

namespace safegap::server {
namespace {

absl::Status ReplaceLayers(Fleet& fleet, const Layers& layers, Stamp stamp) {
  for (Share* share : fleet.shares()) share->Allow(kNoLimit);  // They fitted when they came.
  return fleet.config().Replace(layers, stamp);
}

}  // namespace

absl::Status OverridesClash(const absl::Status& why) {
  return absl::InvalidArgumentError(
      absl::StrCat("the other config does not go with the recorded one: ", why.message()));
}

Fleet& Overrides::NewShadow(const v1::RecordingEntry& entry) {
  return *(shadows_[entry.fleet_id()] = std::make_unique<Fleet>(commons_, file_, entry.stamp(),
                                                                entry.call().terms().cleared_at()));
}

Fleet& Overrides::ShadowOf(const v1::RecordingEntry& entry) {
  const auto found = shadows_.find(entry.fleet_id());
  return found != shadows_.end() ? *found->second : NewShadow(entry);
}

v1::VehicleConfig Overrides::Covered(const std::string& wire) const {
  v1::VehicleConfig config = FromWire(wire);
  config.MergeFrom(fields_);
  return config;
}

absl::Status Overrides::CoverDefault(const Fleet& shadow, Fleet& fleet, Stamp stamp) const {
  v1::ConfigureRequest request;
  *request.mutable_config() = Covered(shadow.config().common().fleet.wire);
  return fleet.config().Configure(request, stamp).status();
}

absl::Status Overrides::CoverAll(const Fleet& shadow, Fleet& fleet, Stamp stamp) const {
  Layers layers = shadow.config().All();
  layers.sent = {};
  layers.fleet.wire = WireOf(Covered(layers.fleet.wire));
  for (auto& [id, layer] : layers.vehicles) {
    if (!layer.wire.empty()) layer.wire = WireOf(Covered(layer.wire));
  }
  return ReplaceLayers(fleet, layers, stamp);
}

void Overrides::PreparePreview(const v1::RecordingEntry& entry, v1::FilterRequest& request) {
  if (entry.call().terms().previous() != 0) {
    const FleetConfig& recorded = ShadowOf(entry).config();
    if (!request.has_config() || !recorded.WouldTake(request.config()))
      return request.clear_config();
  }
  request.mutable_config()->MergeFrom(fields_);
}

absl::Status Overrides::TakeSnapshot(Fleet& fleet, const v1::RecordingEntry& entry) {
  Fleet& shadow = NewShadow(entry);
  SAFEGAP_RETURN_IF_ERROR(ReplaceLayers(shadow, fleet.config().All(), entry.stamp()));
  const absl::Status status = CoverAll(shadow, fleet, entry.stamp());
  return status.ok() ? status : OverridesClash(status);
}

}  // namespace safegap::server
