// What was declared before the calibration, and between a config and its message.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_PRIOR_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_PRIOR_H_

#include "absl/status/statusor.h"
#include "safegap/core/config.h"
#include "safegap/v1/config.pb.h"

namespace safegap::calibrate {

struct Prior {
  Config config;  // fields that follow from others are unset
  Preset preset = Preset::kTruck;
  // What the user says is known. It stands unless the data refutes it.
  v1::VehicleConfig stated;
};

// The stated fields over a recording's config in force, over the preset's. INVALID_ARGUMENT if
// they add up to no valid config.
absl::StatusOr<Prior> MakePrior(const v1::VehicleConfig& in_force, const v1::VehicleConfig& stated);

// With each field that is set.
v1::VehicleConfig ToMessage(const Config& config, Preset preset);

// Whether the message sets that field.
bool Sets(const v1::VehicleConfig& message, const ConfigField& field);

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_PRIOR_H_
