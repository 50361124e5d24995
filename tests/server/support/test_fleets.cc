#include "tests/server/support/test_fleets.h"

#include <google/protobuf/text_format.h>
#include <prometheus/text_serializer.h>

#include <cstdlib>
#include <iostream>
#include <utility>

#include "base/status_macros.h"
#include "server/checkpoint/reader.h"
#include "server/checkpoint/writer.h"
#include "server/metrics/fleet_metrics.h"
#include "server/registry/import.h"

namespace safegap::server::testing {

void Require(bool condition, std::string_view what) {
  if (condition) return;
  std::cerr << "expected " << what << "\n";
  std::abort();
}

void Require(const absl::Status& status) {
  if (!status.ok()) Require(false, "no error, but got " + status.ToString());
}

v1::VehicleState& AddTruck(v1::FilterRequest& request, const std::string& id, double time_s) {
  v1::LeadSpeed& lead = *request.add_lead_speeds();
  lead.set_vehicle_id(id);
  lead.set_time_s(time_s);
  lead.set_speed_mps(20);
  v1::VehicleState& state = *request.add_states();
  state.set_vehicle_id(id);
  state.set_time_s(time_s);
  state.set_speed_mps(20);
  state.set_gap_m(100);
  state.set_nominal_accel_mps2(0.23);
  return state;
}

TestFleets::TestFleets(const FleetOptions& options)
    : registry_(Registry::Create(options).value()) {}

v1::SafeCommand TestFleets::Report(const std::string& id, double time_s) const {
  v1::FilterRequest request;
  AddTruck(request, id, time_s);
  return Filter(request).commands(0);
}

void TestFleets::Configure(const std::string& config_text,
                           const std::vector<std::string>& ids) const {
  v1::ConfigureRequest request;
  Require(google::protobuf::TextFormat::ParseFromString(config_text, request.mutable_config()),
          "a config as text");
  request.mutable_vehicle_ids()->Assign(ids.begin(), ids.end());
  Ask<v1::ConfigureResponse>(request);
}

std::vector<std::string> TestFleets::VehicleIds() const {
  v1::ListVehiclesRequest request;
  request.set_page_size(1000);
  const auto page = Ask<v1::ListVehiclesResponse>(request);
  std::vector<std::string> ids;
  for (const v1::Vehicle& vehicle : page.vehicles()) ids.push_back(vehicle.vehicle_id());
  return ids;
}

std::string TestFleets::Export(std::string_view fleet_id) const {
  std::unique_ptr<CheckpointWriter> writer;
  registry_
      ->Read(fleet_id, Urgency::kRequest,
             [&](Fleet& fleet) {
               writer = std::make_unique<CheckpointWriter>(fleet_id, fleet);
               return absl::OkStatus();
             })
      .IgnoreError();
  std::string checkpoint;
  while (writer != nullptr && !writer->done()) checkpoint += writer->Next();
  return checkpoint;
}

absl::Status TestFleets::Import(std::string_view checkpoint, std::string_view fleet_id) const {
  CheckpointReader reader(registry_->NewFleet(fleet_id, registry_->base()));
  SAFEGAP_RETURN_IF_ERROR(reader.Feed(checkpoint));
  SAFEGAP_ASSIGN_OR_RETURN(std::unique_ptr<Fleet> fleet, reader.Finish());
  v1::ImportFleetRequest request;
  request.set_fleet_id(std::string(fleet_id));
  v1::ImportFleetResponse response;
  return ImportFleet(*registry_, request, std::move(fleet), response);
}

std::string TestFleets::Scrape(int max_vehicle_series) const {
  return prometheus::TextSerializer().Serialize(
      FleetMetrics(*registry_, max_vehicle_series).Collect());
}

}  // namespace safegap::server::testing
