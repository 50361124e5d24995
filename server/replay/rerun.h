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
#include "server/replay/overrides.h"
#include "server/tick/preview.h"

namespace safegap::server {

// The fleets of one recorded run of a server, which take its requests again on the terms that they
// had then.
class Rerun {
 public:
  // `overrides` may be null.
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
    if (overrides_) SAFEGAP_RETURN_IF_ERROR(overrides_->Prepare(fleet, entry, request));
    SAFEGAP_RETURN_IF_ERROR(
        Apply(fleet, {entry.stamp(), entry.call().terms(), uncounted_, 0}, request, result));
    if (new_fleet_ != nullptr) fleets_[entry.fleet_id()] = std::move(new_fleet_);
    return absl::OkStatus();
  }
  absl::Status Preview(Fleet& fleet, const v1::RecordingEntry& entry, v1::FilterRequest& request,
                       v1::FilterResponse& response) {
    if (overrides_) overrides_->PreparePreview(entry, request);
    return AnswerPreview(fleet, entry.call().terms(), request, response);
  }

 private:
  Rerun(const FleetOptions& options, ProfilePtr file, const v1::VehicleConfig* overrides)
      : commons_(options), file_(std::move(file)) {
    if (overrides != nullptr) overrides_.emplace(*overrides, commons_, *file_);
  }

  Commons commons_;
  const ProfilePtr file_;
  std::optional<Overrides> overrides_;
  std::map<std::string, std::unique_ptr<Fleet>> fleets_;
  std::map<std::string, std::optional<CheckpointReader>> snapshots_;  // that are not yet whole
  std::unique_ptr<Fleet> new_fleet_;                                  // until it has taken a change
  Tally uncounted_;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_REPLAY_RERUN_H_
