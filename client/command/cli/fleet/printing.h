// Fleets and vehicles, as tables and as JSON.

#ifndef SAFEGAP_CLIENT_COMMAND_CLI_FLEET_PRINTING_H_
#define SAFEGAP_CLIENT_COMMAND_CLI_FLEET_PRINTING_H_

#include <string>
#include <vector>

#include "client/command/cli/support/output.h"
#include "safegap/v1/fleet.pb.h"

namespace safegap::cli {

// The fleet with the empty ID is one like any other, so it needs to be seen.
std::string FleetLabel(const std::string& id);

// Unlike the proto's own JSON, it has every key, and its count and revision are numbers.
Json FleetToJson(const v1::Fleet& fleet);
Json VehicleToJson(const v1::Vehicle& vehicle);

// A table, and then their advice.
void PrintFleets(const std::vector<v1::Fleet>& fleets);
void PrintVehicles(const std::vector<v1::Vehicle>& vehicles);

}  // namespace safegap::cli

#endif  // SAFEGAP_CLIENT_COMMAND_CLI_FLEET_PRINTING_H_
