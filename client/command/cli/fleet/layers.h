// Which layer each value of a config comes from.

#ifndef SAFEGAP_CLIENT_COMMAND_CLI_FLEET_LAYERS_H_
#define SAFEGAP_CLIENT_COMMAND_CLI_FLEET_LAYERS_H_

#include <vector>

#include "client/command/cli/support/output.h"
#include "google/protobuf/descriptor.h"
#include "safegap/v1/fleet.pb.h"

namespace safegap::cli {

using LayerField = const google::protobuf::FieldDescriptor*;

// The fields that a layer does not leave to those below it, in the order of their numbers.
std::vector<LayerField> DeclaredFields(const v1::VehicleConfig& layer);
bool Declares(const v1::VehicleConfig& layer, LayerField field);

// For each value in force, "vehicle", "fleet", "server", "inherited" or "default". Null if the
// server is too old to say. With a null `vehicle`, the values are the fleet's own.
Json LayersToJson(const v1::Fleet& fleet, const v1::Vehicle* vehicle);

// Prints those values with their layers, and the revision.
void PrintConfig(const v1::Fleet& fleet, const v1::Vehicle* vehicle);

}  // namespace safegap::cli

#endif  // SAFEGAP_CLIENT_COMMAND_CLI_FLEET_LAYERS_H_
