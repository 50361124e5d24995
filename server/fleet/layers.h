// A fleet's config as plain values, so that two copies of it can be weighed against each other.

#ifndef SAFEGAP_SERVER_FLEET_LAYERS_H_
#define SAFEGAP_SERVER_FLEET_LAYERS_H_

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "safegap/v1/recovery.pb.h"
#include "server/base/stamp.h"

namespace safegap::server {

using LayerList = google::protobuf::RepeatedPtrField<v1::ConfigLayer>;

struct Layer {
  bool operator==(const Layer&) const = default;

  std::string wire;  // as WireOf gives it
  Stamp stamp = 0;   // 0: it was never set
};

// The members are those of safegap.v1.LayerKind.
struct Layers {
  bool operator==(const Layers&) const = default;

  // Takes the layer, unless the one that it holds for the same thing is later.
  void Add(const v1::ConfigLayer& layer);
  // Lists those that were set at `since` or later.
  void Write(Stamp since, LayerList& out) const;
  // Whether any but the server's file was ever set or removed.
  bool HasNews() const;

  // Puts this server's file in place of the one that the layers had, as of `stamp`. What only the
  // old one set is inherited if there is no file, or if `always_inherits`.
  void MoveTo(const std::optional<v1::VehicleConfig>& file, bool always_inherits, Stamp stamp);
  // Takes whatever is later in `other`, but for the server's file.
  void Merge(const Layers& other);
  // Makes them all new, as of an import.
  void Restamp(Stamp stamp);

  Layer inherited;
  Layer server;
  Layer fleet;
  Layer sent;
  bool presumed = false;  // of `sent`
  bool partial = false;   // of `fleet`
  Stamp cleared_at = 0;
  std::map<std::string, Layer, std::less<>> vehicles;
};

void WriteVehicleLayer(std::string_view vehicle_id, const Layer& layer, LayerList& out);

// Digests of different layers may be added up. They never change between releases.
std::uint64_t LayerDigest(v1::LayerKind kind, std::string_view vehicle_id, std::string_view wire);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_FLEET_LAYERS_H_
