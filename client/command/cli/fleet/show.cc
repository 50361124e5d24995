// safegap fleet show: a fleet's config, and its vehicles' latest answers.

#include <iostream>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "base/status_macros.h"
#include "client/command/cli/fleet/action.h"
#include "client/command/cli/fleet/layers.h"
#include "client/command/cli/fleet/printing.h"

namespace safegap::cli {
namespace {

class FleetShow : public FleetAction {
 public:
  void AddFlags(CLI::App& app) override {
    AddFleetArgument(app, fleet_id_);
    app.add_option("--vehicle", vehicle_id_, "Only this vehicle, with its own config")
        ->type_name("ID");
  }

  absl::Status Run(const client::Client& client, Format format) const override {
    client::Fleet handle = client.OpenFleet(fleet_id_);
    SAFEGAP_ASSIGN_OR_RETURN(const v1::Fleet fleet, handle.Get());
    SAFEGAP_ASSIGN_OR_RETURN(const std::vector<v1::Vehicle> vehicles, VehiclesToShow(handle));
    if (format == Format::kJson) {
      Json json = FleetToJson(fleet);
      json["config_layers"] = LayersToJson(fleet, nullptr);
      Json& list = json["vehicles"] = Json::array();
      for (const v1::Vehicle& vehicle : vehicles) {
        list.emplace_back(VehicleToJson(vehicle))["config_layers"] = LayersToJson(fleet, &vehicle);
      }
      PrintJson(json);
      return absl::OkStatus();
    }
    PrintFleets({fleet});
    std::cout << '\n';
    PrintConfig(fleet, vehicle_id_ ? &vehicles.front() : nullptr);
    std::cout << '\n';
    PrintVehicles(vehicles);
    return absl::OkStatus();
  }

 private:
  absl::StatusOr<std::vector<v1::Vehicle>> VehiclesToShow(client::Fleet& fleet) const {
    if (!vehicle_id_) return fleet.ListVehicles();
    SAFEGAP_ASSIGN_OR_RETURN(const v1::Vehicle vehicle, fleet.GetVehicle(*vehicle_id_));
    return std::vector{vehicle};
  }

  std::string fleet_id_;
  std::optional<std::string> vehicle_id_;
};

}  // namespace

std::unique_ptr<FleetAction> MakeFleetShow() { return std::make_unique<FleetShow>(); }

}  // namespace safegap::cli
