#include "client/command/cli/fleet/layers.h"

#include <iostream>
#include <string>

namespace safegap::cli {
namespace {

const char* LayerOf(LayerField field, const v1::Fleet& fleet, const v1::Vehicle* vehicle) {
  if (vehicle != nullptr && Declares(vehicle->vehicle_config(), field)) return "vehicle";
  if (Declares(fleet.fleet_config(), field)) return "fleet";
  if (Declares(fleet.server_config(), field)) return "server";
  return Declares(fleet.inherited_config(), field) ? "inherited" : "default";
}

const v1::VehicleConfig& InForce(const v1::Fleet& fleet, const v1::Vehicle* vehicle) {
  return vehicle != nullptr ? vehicle->config() : fleet.config();
}

}  // namespace

std::vector<LayerField> DeclaredFields(const v1::VehicleConfig& layer) {
  std::vector<LayerField> fields;
  v1::VehicleConfig::GetReflection()->ListFields(layer, &fields);
  std::erase_if(fields, [&](LayerField field) { return !Declares(layer, field); });
  return fields;
}

bool Declares(const v1::VehicleConfig& layer, LayerField field) {
  const auto* reflection = v1::VehicleConfig::GetReflection();
  // An enum's 0 is UNSPECIFIED.
  if (field->enum_type() != nullptr) return reflection->GetEnumValue(layer, field) != 0;
  return reflection->HasField(layer, field);
}

Json LayersToJson(const v1::Fleet& fleet, const v1::Vehicle* vehicle) {
  if (!fleet.has_config_revision()) return nullptr;
  Json layers = Json::object();
  for (const LayerField field : DeclaredFields(InForce(fleet, vehicle))) {
    layers[field->name()] = LayerOf(field, fleet, vehicle);
  }
  return layers;
}

void PrintConfig(const v1::Fleet& fleet, const v1::Vehicle* vehicle) {
  const Json values = MessageToJson(InForce(fleet, vehicle));
  const Json layers = LayersToJson(fleet, vehicle);
  Table table = {{"config", "value", "layer"}};
  for (const auto& field : values.items()) {
    const Json& value = field.value();
    table.push_back({field.key(), value.is_string() ? value.get<std::string>() : value.dump(),
                     layers.contains(field.key()) ? layers[field.key()].get<std::string>() : "-"});
  }
  PrintTable(table, 3);
  if (fleet.has_config_revision()) {
    std::cout << "\nconfig_revision " << fleet.config_revision() << '\n';
  }
}

}  // namespace safegap::cli
