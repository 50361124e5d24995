#include "server/fleet/profile.h"

#include <string>
#include <utility>

#include "base/status_macros.h"

namespace safegap::server {

absl::StatusOr<ProfilePtr> MakeProfile(const v1::VehicleConfig& layer, const Config& below) {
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
  SAFEGAP_ASSIGN_OR_RETURN(const Parameters parameters, Parameters::Create(merged));
  return std::make_shared<const Profile>(Profile{layer, merged, parameters});
}

bool SameLayer(const v1::VehicleConfig& a, const v1::VehicleConfig& b) {
  return a.SerializeAsString() == b.SerializeAsString();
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
