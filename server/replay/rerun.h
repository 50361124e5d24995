#ifndef SAFEGAP_SERVER_REPLAY_RERUN_H_
#define SAFEGAP_SERVER_REPLAY_RERUN_H_

#include <map>
#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "base/status_macros.h"
#include "safegap/v1/recording.pb.h"
#include "server/checkpoint/reader.h"
#include "server/registry/changes.h"
#include "server/tick/preview.h"

namespace safegap::server {

// The fleets of one recorded run of a server, which take its requests again on the terms that they
// had then.
class Rerun {
 public:
  // The fields of `overrides`, which may be null, go into each fleet's layer and each vehicle's.
  static absl::StatusOr<std::unique_ptr<Rerun>> Start(const v1::RecordingStart& start,
                                                      const v1::VehicleConfig* overrides);

  // Returns the fleet once its last piece has come, and null until then.
  absl::StatusOr<const Fleet*> TakeSnapshot(const v1::RecordingEntry& entry);
  void Delete(const std::string& fleet_id) { fleets_.erase(fleet_id); }

  // The fleet that a call reached, which is a new one if it found none then. It lasts until the
  // next call.
  Fleet& FleetFor(const v1::RecordingEntry& entry);

  // These two take that fleet, and return how the call fares now.
  template <class Request, class Result>
  absl::Status Change(Fleet& fleet, const v1::RecordingEntry& entry, Request& request,
                      Result& result) {
    SAFEGAP_RETURN_IF_ERROR(Override(fleet, entry.stamp(), request));
    SAFEGAP_RETURN_IF_ERROR(
        Apply(fleet, {entry.stamp(), entry.call().terms(), uncounted_, 0}, request, result));
    if (new_fleet_ != nullptr) fleets_[entry.fleet_id()] = std::move(new_fleet_);
    return absl::OkStatus();
  }
  absl::Status Preview(Fleet& fleet, const v1::RecordingEntry& entry, v1::FilterRequest& request,
                       v1::FilterResponse& response) const {
    SAFEGAP_RETURN_IF_ERROR(Override(fleet, entry.stamp(), request));
    return AnswerPreview(fleet, entry.call().terms(), request, response);
  }

 private:
  Rerun(const FleetOptions& options, ProfilePtr file, const v1::VehicleConfig* overrides)
      : commons_(options), file_(std::move(file)), overrides_(overrides) {}

  // A new fleet gets them with its first config if that comes now, since they may be valid only
  // together with it.
  template <class Request>
  absl::Status Override(Fleet& fleet, Stamp stamp, Request& request) const {
    if (overrides_ == nullptr) return absl::OkStatus();
    bool sets_default = false;
    if constexpr (kIsRestore<Request>) {
      OverrideLayers(*request.mutable_layers());
    } else if constexpr (kIsConfigure<Request>) {
      request.mutable_config()->MergeFrom(*overrides_);
      request.clear_expected_config();
      sets_default = request.vehicle_ids().empty();
    } else if constexpr (kIsTick<Request>) {
      sets_default = request.has_config();
      if (sets_default) request.mutable_config()->MergeFrom(*overrides_);
    }
    return new_fleet_ == nullptr || sets_default ? absl::OkStatus() : OverrideFleet(fleet, stamp);
  }
  void OverrideLayers(LayerList& layers) const;
  absl::Status OverrideFleet(Fleet& fleet, Stamp stamp) const;

  Commons commons_;
  const ProfilePtr file_;
  const v1::VehicleConfig* const overrides_;
  std::map<std::string, std::unique_ptr<Fleet>> fleets_;
  std::map<std::string, std::optional<CheckpointReader>> snapshots_;  // that are not yet whole
  std::unique_ptr<Fleet> new_fleet_;                                  // until it has taken a change
  Tally uncounted_;
};

// For an error that the overrides have brought about.
absl::Status OverridesClash(const absl::Status& why);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_REPLAY_RERUN_H_
