// From a log to a config that covers it. docs/calibration.md has the method.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_CALIBRATE_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_CALIBRATE_H_

#include <cstddef>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/command/calibrate/config/remarks.h"
#include "client/command/calibrate/findings/estimate.h"
#include "client/command/calibrate/log.h"
#include "safegap/v1/config.pb.h"

namespace safegap::calibrate {

// What the fit says of one field, before any margin.
struct Measured {
  std::string field;
  Estimate estimate;
};

struct Calibration {
  v1::VehicleConfig config;    // whole, and valid
  v1::VehicleConfig declared;  // what it started from
  std::vector<Measured> measured;
  std::vector<Remark> unknown;
  std::vector<std::string> warnings;
  bool vehicles_agree = true;
  std::size_t fitted_steps = 0;
};

// `stated` is what the user knows. INVALID_ARGUMENT if the log has too little excitation, or if no
// valid config covers it.
absl::StatusOr<Calibration> Calibrate(const Log& log, const v1::VehicleConfig& stated);

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_CALIBRATE_H_
