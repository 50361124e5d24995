#include "client/command/cli/fleet/printing.h"

#include <cmath>
#include <iostream>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "client/command/sim/summary.h"

namespace safegap::cli {
namespace {

std::string FixedIf(bool present, double value, int decimals) {
  return Fixed(present ? value : std::nan(""), decimals);
}

// An older server sets only `guaranteed`, which implies it.
bool IsCollisionFree(const v1::SafeCommand& command) {
  return command.collision_free() || command.guaranteed();
}

}  // namespace

std::string FleetLabel(const std::string& id) { return id.empty() ? "''" : Printable(id); }

Json FleetToJson(const v1::Fleet& fleet) {
  Json advice = Json::array();
  for (const v1::Advice& one : fleet.advice()) advice.push_back(MessageToJson(one));
  return {{"fleet_id", fleet.fleet_id()},
          {"vehicle_count", fleet.vehicle_count()},
          {"time_s", fleet.has_time_s() ? Json(fleet.time_s()) : Json()},
          {"config", MessageToJson(fleet.config())},
          {"config_revision", fleet.has_config_revision() ? Json(fleet.config_revision()) : Json()},
          {"advice", advice}};
}

Json VehicleToJson(const v1::Vehicle& vehicle) {
  Json json = MessageToJson(vehicle);
  if (vehicle.has_command()) {
    json["command"]["guaranteed"] = vehicle.command().guaranteed();
    json["command"]["collision_free"] = IsCollisionFree(vehicle.command());
  }
  return json;
}

void PrintFleets(const std::vector<v1::Fleet>& fleets) {
  Table table = {{"fleet", "default policy", "vehicles", "time (s)"}};
  for (const v1::Fleet& fleet : fleets) {
    table.push_back({FleetLabel(fleet.fleet_id()), sim::PolicyName(fleet.config().policy()),
                     absl::StrCat(fleet.vehicle_count()),
                     FixedIf(fleet.has_time_s(), fleet.time_s(), 1)});
  }
  PrintTable(table, 2);
  const char* gap = "\n";
  for (const v1::Fleet& fleet : fleets) {
    for (const v1::Advice& advice : fleet.advice()) {
      std::cout << std::exchange(gap, "") << "advice for " << FleetLabel(fleet.fleet_id()) << ": "
                << Printable(advice.message()) << '\n';
    }
  }
}

void PrintVehicles(const std::vector<v1::Vehicle>& vehicles) {
  Table table = {{"vehicle", "policy", "guaranteed", "collision-free", "time (s)", "speed (m/s)",
                  "gap (m)", "h (m)", "u (m/s²)"}};
  for (const v1::Vehicle& vehicle : vehicles) {
    const v1::VehicleState& state = vehicle.state();
    const v1::SafeCommand& command = vehicle.command();
    const v1::Diagnostics& diagnostics = command.diagnostics();
    std::vector<std::string> reasons;
    for (const int reason : diagnostics.reasons()) reasons.push_back(sim::ReasonName(reason));
    const std::string why = reasons.empty() ? "" : ": " + absl::StrJoin(reasons, " ");
    table.push_back({vehicle.vehicle_id(), sim::PolicyName(vehicle.config().policy()),
                     command.guaranteed() ? "yes" : "no" + why,
                     IsCollisionFree(command) ? "yes" : "no",
                     FixedIf(state.has_time_s(), state.time_s(), 1),
                     FixedIf(state.has_speed_mps(), state.speed_mps(), 1),
                     FixedIf(state.has_gap_m(), state.gap_m(), 1),
                     FixedIf(diagnostics.has_margin_m(), diagnostics.margin_m(), 1),
                     FixedIf(command.has_accel_mps2(), command.accel_mps2(), 2)});
  }
  PrintTable(table, 4);
}

}  // namespace safegap::cli
