#ifndef SAFEGAP_SERVER_REPLAY_OVERRIDES_H_
#define SAFEGAP_SERVER_REPLAY_OVERRIDES_H_

#include <map>
#include <string>
#include <utility>

#include "absl/status/status.h"
#include "safegap/v1/recording.pb.h"
#include "server/registry/changes.h"

namespace safegap::server {

// Puts some fields on top of every recorded config, by writing them into each fleet's layer and
// each vehicle's. They may make two layers equal that were not. So it keeps the fleets' layers as
// they were recorded too, and judges by those whether the config of a tick is taken.
class Overrides {
 public:
  explicit Overrides(v1::VehicleConfig fields) : fields_(std::move(fields)) {}

  // Call before a request that succeeded when it was recorded.
  template <class Request>
  absl::Status Apply(Fleet& fleet, const v1::RecordingEntry& entry, Request& request) {
    const bool is_new = entry.call().terms().previous() == 0;
    Recorded& recorded = recorded_[entry.fleet_id()];
    if (is_new) recorded = {};
    bool needs_default = is_new;
    if constexpr (kIsRestore<Request>) {
      Cover(fleet.config().common(), recorded, *request.mutable_layers());
    } else if constexpr (kIsConfigure<Request>) {
      // The fields may be valid only together with a fleet's first config, so they wait for it.
      if (request.vehicle_ids().empty()) needs_default = false;
      Cover(recorded, request);
    } else if constexpr (kIsTick<Request>) {
      if (request.has_config() && recorded.Takes(request.config())) {
        recorded.layer = recorded.sent = WireOf(request.config());
        needs_default = true;
      }
      request.clear_config();
    }
    if (!needs_default) return absl::OkStatus();
    v1::ConfigureRequest configure;
    *configure.mutable_config() = Covered(recorded.layer);
    return fleet.config().Configure(configure, entry.stamp()).status();
  }
  void ApplyToPreview(const v1::RecordingEntry& entry, v1::FilterRequest& request);
  absl::Status ApplyToSnapshot(Fleet& fleet, const v1::RecordingEntry& entry);

 private:
  // As in Layers.
  struct Recorded {
    bool Takes(const v1::VehicleConfig& config) const {
      return layer.empty() || WireOf(config) != sent;
    }

    std::string layer;
    std::string sent;
  };

  v1::VehicleConfig Covered(const std::string& wire) const;
  void Cover(Recorded& recorded, v1::ConfigureRequest& request) const;
  void Cover(const Layers& held, Recorded& recorded, LayerList& spare) const;

  const v1::VehicleConfig fields_;
  std::map<std::string, Recorded> recorded_;
};

// For an error that the overrides have brought about.
absl::Status OverridesClash(const absl::Status& why);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_REPLAY_OVERRIDES_H_
