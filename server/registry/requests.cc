#include "server/registry/requests.h"

#include <optional>
#include <string>
#include <utility>

#include "base/empty_config.h"
#include "base/status_macros.h"
#include "core/analysis/truck_loop.h"
#include "server/fleet/errors.h"
#include "server/tick/describe.h"
#include "server/tick/preview.h"

namespace safegap::server {

std::vector<std::string> WarningsFor(const Profile& profile) {
  std::vector<std::string> warnings = ConfigWarnings(profile.merged);
  if (std::optional<std::string> warning = analysis::StabilityWarning(profile.parameters)) {
    warnings.push_back(*std::move(warning));
  }
  return warnings;
}

absl::Status Handle(Registry& fleets, const v1::ConfigureRequest& request,
                    v1::ConfigureResponse& response) {
  Configured configured;
  v1::Receipt receipt;
  SAFEGAP_RETURN_IF_ERROR(fleets.Change(request, configured, receipt));
  response.Clear();
  *response.mutable_config() = ToMessage(*configured.profile);
  // A caller that names the layer which it removes means to, and its field names have arrived.
  if (configured.profile->wire.empty() && !request.has_expected_config()) {
    response.add_warnings(kEmptyConfigWarning);
  }
  for (std::string& warning : WarningsFor(*configured.profile)) {
    response.add_warnings(std::move(warning));
  }
  response.set_config_revision(configured.revision);
  Attach(receipt, response);
  return absl::OkStatus();
}

absl::Status Preview(Registry& fleets, const v1::FilterRequest& request,
                     v1::FilterResponse& response) {
  SAFEGAP_RETURN_IF_ERROR(CheckSize(request, fleets.options()));
  const auto answer = [&](Fleet& fleet) {
    if (request.has_sequence()) {
      SAFEGAP_RETURN_IF_ERROR(CheckIsNext(request.sequence(), fleet.sequence()));
    }
    return AnswerPreview(fleet, request, response);
  };
  absl::Status status = ReadFleet(fleets, request, Urgency::kRequest, response, answer);
  if (!absl::IsNotFound(status)) return status;
  response.clear_receipt();
  if (request.has_writer()) {
    *response.mutable_receipt()->mutable_bookmark() = request.writer().bookmark();
  }
  return answer(*fleets.NewFleet(std::nullopt, fleets.base()));
}

absl::Status Handle(Registry& fleets, const v1::GetVehicleRequest& request,
                    v1::GetVehicleResponse& response) {
  return ReadFleet(fleets, request, Urgency::kRequest, response, [&](const Fleet& fleet) {
    const absl::StatusOr<Slot> slot = fleet.FindKnown(request.vehicle_id());
    if (slot.ok()) *response.mutable_vehicle() = DescribeVehicle(fleet, *slot);
    return slot.status();
  });
}

absl::Status Handle(Registry& fleets, const v1::GetFleetRequest& request,
                    v1::GetFleetResponse& response) {
  return ReadFleet(fleets, request, Urgency::kRequest, response, [&](const Fleet& fleet) {
    *response.mutable_fleet() = DescribeFleet(request.fleet_id(), fleet);
    return absl::OkStatus();
  });
}

absl::Status Handle(Registry& fleets, const v1::DeleteFleetRequest& request,
                    v1::DeleteFleetResponse& response) {
  if (request.has_writer()) SAFEGAP_RETURN_IF_ERROR(CheckWriter(request.writer()));
  const v1::Bookmark& bookmark = request.writer().bookmark();
  fleets.stamps().Observe(StampClock::Plausible(bookmark.configured_at()));
  SAFEGAP_ASSIGN_OR_RETURN(const bool deleted, fleets.Delete(request.fleet_id()));
  if (!deleted) {
    if (bookmark.changed_at() == 0) return NoSuch("fleet", request.fleet_id());
    // The writer's spare is a copy too, and another server may have one.
    fleets.NoteDeletion(request.fleet_id(), fleets.stamps().Next());
  }
  response.Clear();
  if (request.has_writer()) {
    WriteReceiptOfNoFleet(fleets.DeletedAt(request.fleet_id()), *response.mutable_receipt());
  }
  return absl::OkStatus();
}

}  // namespace safegap::server
