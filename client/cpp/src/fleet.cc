#include "safegap/client/fleet.h"

#include <utility>

#include "client/cpp/src/connection.h"
#include "client/cpp/src/pages.h"
#include "client/cpp/src/tick_stream.h"

namespace safegap::client {
namespace {

template <class Request>
Request AboutVehicle(const std::string& vehicle_id) {
  Request request;
  request.set_vehicle_id(vehicle_id);
  return request;
}

}  // namespace

// A fleet's traffic with the server.
// Every request passes through Call or Tick, in the order in which the server takes them.
class Fleet::Session {
 public:
  Session(std::shared_ptr<const Connection> connection, std::string fleet_id)
      : connection_(std::move(connection)), fleet_id_(std::move(fleet_id)) {}

  const std::string& fleet_id() const { return fleet_id_; }

  template <class Request, class Response>
  absl::StatusOr<Response> Call(UnaryMethod<Request, Response> method, Request request) {
    request.set_fleet_id(fleet_id_);
    return connection_->Call(method, request, &fleet_id_);
  }

  absl::Status Tick(v1::FilterRequest& request, v1::FilterResponse& response) {
    request.set_fleet_id(fleet_id_);
    return rows_.Exchange(request, response);
  }

  absl::Status Tick(v1::FilterColumnsRequest& request, v1::FilterColumnsResponse& response) {
    request.set_fleet_id(fleet_id_);
    return columns_.Exchange(request, response);
  }

  template <class Response, class Request>
  absl::StatusOr<Response> Tick(Request& request) {
    Response response;
    if (absl::Status status = Tick(request, response); !status.ok()) return status;
    return response;
  }

 private:
  const std::shared_ptr<const Connection> connection_;
  const std::string fleet_id_;
  TickStream<v1::FilterRequest, v1::FilterResponse> rows_{
      *connection_, &Stub::PrepareAsyncStreamFilter, fleet_id_};
  TickStream<v1::FilterColumnsRequest, v1::FilterColumnsResponse> columns_{
      *connection_, &Stub::PrepareAsyncStreamFilterColumns, fleet_id_};
};

Fleet::Fleet(std::shared_ptr<const Connection> connection, std::string fleet_id)
    : session_(std::make_unique<Session>(std::move(connection), std::move(fleet_id))) {}
Fleet::Fleet(Fleet&& other) noexcept = default;
Fleet& Fleet::operator=(Fleet&& other) noexcept = default;
Fleet::~Fleet() = default;

const std::string& Fleet::id() const { return session_->fleet_id(); }

absl::StatusOr<v1::ConfigureResponse> Fleet::Configure(
    const v1::VehicleConfig& config, const std::vector<std::string>& vehicle_ids) {
  v1::ConfigureRequest request;
  *request.mutable_config() = config;
  request.mutable_vehicle_ids()->Assign(vehicle_ids.begin(), vehicle_ids.end());
  return session_->Call(&Stub::Configure, std::move(request));
}

absl::StatusOr<v1::FilterResponse> Fleet::Filter(v1::FilterRequest request) {
  return session_->Tick<v1::FilterResponse>(request);
}

absl::Status Fleet::Filter(v1::FilterRequest& request, v1::FilterResponse& response) {
  return session_->Tick(request, response);
}

absl::StatusOr<v1::FilterColumnsResponse> Fleet::FilterColumns(v1::FilterColumnsRequest request) {
  return session_->Tick<v1::FilterColumnsResponse>(request);
}

absl::Status Fleet::FilterColumns(v1::FilterColumnsRequest& request,
                                  v1::FilterColumnsResponse& response) {
  return session_->Tick(request, response);
}

absl::StatusOr<v1::Vehicle> Fleet::GetVehicle(const std::string& vehicle_id) {
  const auto response =
      session_->Call(&Stub::GetVehicle, AboutVehicle<v1::GetVehicleRequest>(vehicle_id));
  if (!response.ok()) return response.status();
  return response->vehicle();
}

absl::StatusOr<std::vector<v1::Vehicle>> Fleet::ListVehicles() {
  return ReadAllPages<v1::ListVehiclesRequest>(
      &v1::ListVehiclesResponse::mutable_vehicles, [&](const v1::ListVehiclesRequest& request) {
        return session_->Call(&Stub::ListVehicles, request);
      });
}

absl::Status Fleet::ResetVehicle(const std::string& vehicle_id) {
  return session_->Call(&Stub::ResetVehicle, AboutVehicle<v1::ResetVehicleRequest>(vehicle_id))
      .status();
}

absl::Status Fleet::DeleteVehicle(const std::string& vehicle_id) {
  return session_->Call(&Stub::DeleteVehicle, AboutVehicle<v1::DeleteVehicleRequest>(vehicle_id))
      .status();
}

absl::StatusOr<v1::Fleet> Fleet::Get() {
  const auto response = session_->Call(&Stub::GetFleet, v1::GetFleetRequest());
  if (!response.ok()) return response.status();
  return response->fleet();
}

absl::Status Fleet::Delete() {
  return session_->Call(&Stub::DeleteFleet, v1::DeleteFleetRequest()).status();
}

}  // namespace safegap::client
