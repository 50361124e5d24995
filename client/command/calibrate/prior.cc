#include "client/command/calibrate/prior.h"

#include <string>

#include "base/status_macros.h"
#include "safegap/core/parameters.h"

namespace safegap::calibrate {
namespace {

const google::protobuf::FieldDescriptor* InMessage(const ConfigField& field) {
  return v1::VehicleConfig::descriptor()->FindFieldByName(std::string(field.name));
}

Preset PresetOf(const v1::VehicleConfig& message) {
  return message.preset() == v1::PRESET_CAR ? Preset::kCar : Preset::kTruck;
}

Config ToConfig(const v1::VehicleConfig& message) {
  const bool has_policy = message.policy() != v1::POLICY_UNSPECIFIED;
  Config config = PresetConfig(
      PresetOf(message), has_policy ? static_cast<Policy>(message.policy()) : Policy::kGuarded);
  config.net_acceleration = message.net_acceleration();
  if (message.integrator() != v1::INTEGRATOR_UNSPECIFIED) {
    config.integrator = static_cast<Integrator>(message.integrator());
  }
  for (const ConfigField& field : ConfigFields()) {
    if (!Sets(message, field)) continue;
    config.*field.member = v1::VehicleConfig::GetReflection()->GetDouble(message, InMessage(field));
  }
  return config;
}

// A config in force spells out what follows from other fields, such as the first error bound from
// max_grade. Those must be free to follow the new values.
absl::StatusOr<v1::VehicleConfig> WithoutDefaults(v1::VehicleConfig message) {
  SAFEGAP_ASSIGN_OR_RETURN(const Parameters whole, Parameters::Create(ToConfig(message)));
  for (const ConfigField& field : ConfigFields()) {
    v1::VehicleConfig without = message;
    v1::VehicleConfig::GetReflection()->ClearField(&without, InMessage(field));
    const absl::StatusOr<Parameters> left = Parameters::Create(ToConfig(without));
    if (left.ok() && SameConfig(left->config(), whole.config())) message = without;
  }
  return message;
}

}  // namespace

absl::StatusOr<Prior> MakePrior(const v1::VehicleConfig& in_force,
                                const v1::VehicleConfig& stated) {
  SAFEGAP_ASSIGN_OR_RETURN(v1::VehicleConfig merged, WithoutDefaults(in_force));
  merged.MergeFrom(stated);
  Prior prior{.config = ToConfig(merged), .preset = PresetOf(merged), .stated = stated};
  SAFEGAP_RETURN_IF_ERROR(Parameters::Create(prior.config).status());
  return prior;
}

v1::VehicleConfig ToMessage(const Config& config, Preset preset) {
  v1::VehicleConfig message;
  message.set_policy(static_cast<v1::Policy>(config.policy));
  message.set_preset(static_cast<v1::Preset>(preset));
  message.set_integrator(static_cast<v1::Integrator>(config.integrator));
  message.set_net_acceleration(config.net_acceleration);
  for (const ConfigField& field : ConfigFields()) {
    if (IsUnset(config.*field.member)) continue;
    v1::VehicleConfig::GetReflection()->SetDouble(&message, InMessage(field), config.*field.member);
  }
  return message;
}

bool Sets(const v1::VehicleConfig& message, const ConfigField& field) {
  return v1::VehicleConfig::GetReflection()->HasField(message, InMessage(field));
}

}  // namespace safegap::calibrate
