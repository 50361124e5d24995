#ifndef SAFEGAP_SERVER_FLEET_CONFIG_LOG_H_
#define SAFEGAP_SERVER_FLEET_CONFIG_LOG_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>
#include <utility>
#include <vector>

#include "server/base/name.h"
#include "server/base/pruner.h"
#include "server/fleet/layers.h"

namespace safegap::server {

// When a fleet's config has lately changed, and for which vehicles, so that a writer can be told
// just what is new to it.
class ConfigLog {
 public:
  using Removals = decltype(Layers::vehicles);

  // The stamp of the latest change.
  Stamp latest() const { return stamps_.empty() ? 0 : stamps_.back(); }
  // Whether this copy of the fleet is known to have had that change.
  bool Has(Stamp stamp) const;

  // A change that a writer can be told of only by all the layers.
  void NoteAll(Stamp stamp);
  // A change of a vehicle's layer or, with no ID, of the fleet's. The log stays in proportion to
  // `slots`, and so does what a writer keeps.
  void Note(Stamp stamp, std::string_view vehicle_id, std::size_t slots);
  // The vehicles whose layers have changed after `stamp`. Nothing if that is no longer known.
  std::optional<std::vector<std::string_view>> ChangedAfter(Stamp stamp) const;

  // The vehicles' layers that were lately removed, which an older spare must not bring back.
  const Removals& removals() const { return removals_; }
  void NoteRemoval(std::string_view vehicle_id, Stamp stamp);
  void ForgetRemoval(std::string_view vehicle_id);
  void ForgetRemovals() { removals_.clear(); }

  std::int64_t HeapBytes() const;

 private:
  static constexpr std::size_t kMostRemovals = 1 << 14;

  void AddStamp(Stamp stamp);

  std::vector<Stamp> stamps_;                    // rising
  std::vector<std::pair<Stamp, Name>> changes_;  // all that came after listed_after_
  Stamp listed_after_ = 0;
  Removals removals_;
  Pruner pruner_{kMostRemovals};
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_FLEET_CONFIG_LOG_H_
