// The API's requests, with no socket: one overload for each. service.proto is their contract. They
// are thread-safe, and overwrite the response.

#ifndef SAFEGAP_SERVER_REGISTRY_REQUESTS_H_
#define SAFEGAP_SERVER_REGISTRY_REQUESTS_H_

#include <string>
#include <string_view>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/status.h"
#include "safegap/v1/fleet.pb.h"
#include "server/registry/registry.h"
#include "server/tick/tick.h"

namespace safegap::server {

template <class Request>
absl::Status ChangeFleet(Registry& fleets, const Request& request, Registry::IfAbsent if_absent,
                         absl::FunctionRef<absl::Status(const TickContext&)> change) {
  return fleets.Change(request.fleet_id(), request.has_sequence() ? &request.sequence() : nullptr,
                       if_absent, change);
}

absl::Status Handle(Registry& fleets, const v1::ConfigureRequest& request,
                    v1::ConfigureResponse& response);
// A tick, in any of its shapes.
template <class Request, class Response>
absl::Status Handle(Registry& fleets, const Request& request, Response& response) {
  return ChangeFleet(fleets, request, Registry::IfAbsent::kCreate, [&](const TickContext& context) {
    return AnswerTick(context, request, response);
  });
}

absl::Status Handle(Registry& fleets, const v1::GetVehicleRequest& request,
                    v1::GetVehicleResponse& response);
absl::Status Handle(Registry& fleets, const v1::ListVehiclesRequest& request,
                    v1::ListVehiclesResponse& response);
absl::Status Handle(Registry& fleets, const v1::ResetVehicleRequest& request,
                    v1::ResetVehicleResponse& response);
absl::Status Handle(Registry& fleets, const v1::DeleteVehicleRequest& request,
                    v1::DeleteVehicleResponse& response);

absl::Status Handle(Registry& fleets, const v1::GetFleetRequest& request,
                    v1::GetFleetResponse& response);
// Lists only the fleets that are `visible`.
absl::Status Handle(Registry& fleets, const v1::ListFleetsRequest& request,
                    absl::FunctionRef<bool(std::string_view)> visible,
                    v1::ListFleetsResponse& response);

// What is allowed in a profile but probably not meant.
std::vector<std::string> WarningsFor(const Profile& profile);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_REGISTRY_REQUESTS_H_
