#include "server/registry/import.h"

#include <utility>

#include "base/status_macros.h"
#include "server/fleet/errors.h"
#include "server/registry/receipts.h"
#include "server/tick/describe.h"

namespace safegap::server {

absl::Status ImportFleet(Registry& fleets, const v1::ImportFleetRequest& request,
                         std::unique_ptr<Fleet> fleet, v1::ImportFleetResponse& response) {
  if (request.has_writer()) SAFEGAP_RETURN_IF_ERROR(CheckWriter(request.writer()));
  Fleet& next = *fleet;
  if (request.has_sequence()) {
    next.set_sequence(request.sequence().number(), request.sequence().epoch());
  }
  fleets.stamps().Observe(StampClock::Plausible(request.writer().bookmark().configured_at()));
  const Stamp imported_at = fleets.stamps().Next();
  Layers layers = next.config().All();
  // To lose a declared delay on the way would make promises about another truck.
  layers.MoveTo(fleets.options().config, true, imported_at);
  layers.Restamp(imported_at);
  next.config().log() = {};
  SAFEGAP_RETURN_IF_ERROR(ConfigsClash(next.config().Replace(layers, imported_at)));
  *response.mutable_fleet() = DescribeFleet(request.fleet_id(), next);

  const auto approve = [&](const Fleet* old, Stamp stamp) -> absl::StatusOr<bool> {
    History& history = next.history() = {};
    // A client with sequences imports to recover, and so takes back states of the others.
    if (old != nullptr && !request.has_sequence()) {
      history.TakePlaces(old->history());
      history.marks().set_doubted_at(stamp);
    }
    history.Note(request.writer().id(), stamp, true);
    if (request.has_writer()) {
      WriteReceipt(request.writer(), next, v1::HISTORY_BROKEN, *response.mutable_receipt());
    }
    return true;
  };
  return fleets.Replace(request.fleet_id(), std::move(fleet), approve).status();
}

}  // namespace safegap::server
