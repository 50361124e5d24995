#include "server/fleet/layers.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "server/base/crc.h"
#include "server/fleet/profile.h"

namespace safegap::server {
namespace {

constexpr std::pair<v1::LayerKind, Layer Layers::*> kCommonLayers[] = {
    {v1::LAYER_KIND_INHERITED, &Layers::inherited},
    {v1::LAYER_KIND_SERVER, &Layers::server},
    {v1::LAYER_KIND_FLEET, &Layers::fleet},
    {v1::LAYER_KIND_SENT, &Layers::sent}};

v1::ConfigLayer& AddLayer(v1::LayerKind kind, const Layer& layer, LayerList& out) {
  v1::ConfigLayer& added = *out.Add();
  added.set_kind(kind);
  if (!layer.wire.empty()) *added.mutable_config() = FromWire(layer.wire);
  added.set_stamp(layer.stamp);
  return added;
}

void TakeIfLater(const Layer& other, Layer& own) {
  if (other.stamp > own.stamp) own = other;
}

// Whether the fleet's layer in `fresh` came with a tick only because that copy had lost the
// knowledge, which `other` has, that the same config had been sent before.
bool OnlyRepeats(const Layers& fresh, const Layers& other) {
  return fresh.presumed && fresh.fleet.stamp == fresh.sent.stamp &&
         other.sent.wire == fresh.sent.wire && other.sent.stamp < fresh.sent.stamp &&
         other.sent.stamp >= fresh.cleared_at && !other.fleet.wire.empty();
}

void MergeFleetLayers(const Layers& other, Layers& own) {
  // A layer that has been put on top of another keeps its stamp, and is no longer partial.
  const bool other_is_later =
      other.fleet.stamp > own.fleet.stamp || (other.fleet.stamp == own.fleet.stamp && own.partial);
  const Layers& later = other_is_later ? other : own;
  const Layers& earlier = other_is_later ? own : other;
  Layer merged = later.fleet;
  bool partial = later.partial;
  if (partial && earlier.fleet.stamp >= std::max(own.cleared_at, kLongAgo)) {
    merged.wire = WireOf(FromWire(earlier.fleet.wire + later.fleet.wire));
    partial = earlier.partial;
  }
  own.fleet = std::move(merged);
  own.partial = partial;
}

}  // namespace

void Layers::Add(const v1::ConfigLayer& layer) {
  Layer* own = nullptr;
  if (layer.kind() == v1::LAYER_KIND_CLEARED) cleared_at = std::max(cleared_at, layer.stamp());
  if (layer.kind() == v1::LAYER_KIND_VEHICLE) own = &vehicles[layer.vehicle_id()];
  for (const auto& [kind, member] : kCommonLayers) {
    if (kind == layer.kind()) own = &(this->*member);
  }
  if (own == nullptr || layer.stamp() < own->stamp) return;
  *own = {WireOf(layer.config()), layer.stamp()};
  if (own == &sent) presumed = layer.presumed();
  if (own == &fleet) partial = layer.partial();
}

void Layers::Write(Stamp since, LayerList& out) const {
  since = std::max(since, kLongAgo);
  if (cleared_at >= since) AddLayer(v1::LAYER_KIND_CLEARED, {"", cleared_at}, out);
  for (const auto& [kind, member] : kCommonLayers) {
    if ((this->*member).stamp < since) continue;
    v1::ConfigLayer& added = AddLayer(kind, this->*member, out);
    added.set_presumed(presumed && member == &Layers::sent);
    added.set_partial(partial && member == &Layers::fleet);
  }
  for (const auto& [id, layer] : vehicles) {
    if (layer.stamp >= since) WriteVehicleLayer(id, layer, out);
  }
}

bool Layers::HasNews() const {
  return (inherited.stamp | fleet.stamp | sent.stamp) != 0 || !vehicles.empty();
}

void Layers::MoveTo(const std::optional<v1::VehicleConfig>& file, bool always_inherits,
                    Stamp stamp) {
  const std::string wire = file ? WireOf(*file) : "";
  if (!file || always_inherits) {
    v1::VehicleConfig left = FromWire(server.wire);
    const google::protobuf::Reflection& reflection = *v1::VehicleConfig::GetReflection();
    std::vector<const google::protobuf::FieldDescriptor*> covered;
    reflection.ListFields(FromWire(wire), &covered);
    for (const auto* field : covered) reflection.ClearField(&left, field);
    if (const std::string more = WireOf(left); !more.empty()) {
      inherited = {WireOf(FromWire(inherited.wire + more)),
                   std::max(inherited.stamp, server.stamp)};
    }
  }
  server = {wire, stamp};
}

void Layers::Merge(const Layers& other) {
  cleared_at = std::max(cleared_at, other.cleared_at);
  if (OnlyRepeats(*this, other)) fleet = sent = {};
  if (!OnlyRepeats(other, *this)) {
    if (other.sent.stamp > sent.stamp) presumed = other.presumed;
    TakeIfLater(other.sent, sent);
    MergeFleetLayers(other, *this);
  }
  if (!other.inherited.wire.empty()) TakeIfLater(other.inherited, inherited);
  for (const auto& [id, layer] : other.vehicles) TakeIfLater(layer, vehicles[id]);

  for (Layer* layer : {&inherited, &fleet, &sent}) {
    if (layer->stamp < cleared_at) *layer = {};
  }
  std::erase_if(vehicles, [this](const auto& entry) { return entry.second.stamp < cleared_at; });
}

void Layers::Restamp(Stamp stamp) {
  std::erase_if(vehicles, [](const auto& entry) { return entry.second.wire.empty(); });
  for (auto& [id, layer] : vehicles) layer.stamp = stamp;
  for (const auto& [kind, member] : kCommonLayers) (this->*member).stamp = stamp;
  presumed = partial = false;
  cleared_at = stamp;
}

void WriteVehicleLayer(std::string_view vehicle_id, const Layer& layer, LayerList& out) {
  AddLayer(v1::LAYER_KIND_VEHICLE, layer, out).set_vehicle_id(std::string(vehicle_id));
}

std::uint64_t LayerDigest(v1::LayerKind kind, std::string_view vehicle_id, std::string_view wire) {
  if (wire.empty()) return 0;
  // CRCs are linear, so without SplitMix64's finisher two vehicles could swap layers unseen.
  std::uint64_t bits = ((std::uint64_t{Crc32(vehicle_id)} + kind) << 32) | Crc32(wire);
  bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
  bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
  return bits ^ (bits >> 31);
}

}  // namespace safegap::server
