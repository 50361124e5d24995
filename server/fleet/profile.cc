#include "server/fleet/profile.h"

#include <string>
#include <utility>

#include "base/status_macros.h"

namespace safegap::server {

absl::StatusOr<Config> Overlay(const v1::VehicleConfig& layer, const Config& below) {
  const google::protobuf::Reflection& reflection = *v1::VehicleConfig::GetReflection();
  Config merged = below;
  if (layer.policy() != v1::POLICY_UNSPECIFIED) merged.policy = static_cast<Policy>(layer.policy());
  for (const ConfigField& field : ConfigFields()) {
    const auto* descriptor = layer.GetDescriptor()->FindFieldByName(std::string(field.name));
    if (!reflection.HasField(layer, descriptor)) continue;
    merged.*field.member = reflection.GetDouble(layer, descriptor);
    // Checked here because the core would take a NaN for a field that is unset.
    SAFEGAP_RETURN_IF_ERROR(field.Check(merged.*field.member));
  }
  // A caller must not believe that a bound is honoured which this release has never heard of.
  if (const auto& unknown = reflection.GetUnknownFields(layer); !unknown.empty()) {
    return absl::InvalidArgumentError("config has field number " +
                                      std::to_string(unknown.field(0).number()) +
                                      ", which this release does not know");
  }
  return merged;
}

absl::StatusOr<ProfilePtr> MakeProfile(const v1::VehicleConfig& layer, const Config& below,
                                       bool declared_below) {
  SAFEGAP_ASSIGN_OR_RETURN(const Config merged, Overlay(layer, below));
  SAFEGAP_ASSIGN_OR_RETURN(const Parameters parameters, Parameters::Create(merged));
  const std::string wire = WireOf(layer);
  return std::make_shared<Profile>(
      Profile{FromWire(wire), wire, merged, parameters, declared_below || !wire.empty()});
}

std::string WireOf(const v1::VehicleConfig& layer) {
  if (layer.policy() != v1::POLICY_UNSPECIFIED || !layer.has_policy()) {
    return layer.SerializeAsString();
  }
  v1::VehicleConfig plain = layer;
  plain.clear_policy();
  return plain.SerializeAsString();
}

v1::VehicleConfig FromWire(const std::string& wire) {
  v1::VehicleConfig layer;
  layer.ParseFromString(wire);
  return layer;
}

v1::VehicleConfig ToMessage(const Config& config) {
  v1::VehicleConfig message;
  message.set_policy(static_cast<v1::Policy>(config.policy));
#define SAFEGAP_WRITE(name, ...) \
  if (!IsUnset(config.name)) message.set_##name(config.name);
  SAFEGAP_CONFIG_FIELDS(SAFEGAP_WRITE)
#undef SAFEGAP_WRITE
  return message;
}

}  // namespace safegap::server
