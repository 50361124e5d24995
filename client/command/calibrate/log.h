// What a calibration starts from, whether it came from a recording or from a table.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_LOG_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_LOG_H_

#include <cstdint>
#include <string>
#include <vector>

#include "safegap/core/real.h"
#include "safegap/v1/config.pb.h"

namespace safegap::calibrate {

// One state and its command. What was not given is unset.
struct Sample {
  double time_s = 0;
  double speed_mps = kUnset;
  double command_mps2 = kUnset;   // held until the next sample
  double fallback_mps2 = kUnset;  // in place of a command, if the state was refused
  double applied_mps2 = kUnset;   // the mean since the previous sample
  double gap_m = kUnset;
  double lead_speed_mps = kUnset;
  double lead_speed_time_s = kUnset;
  bool new_lead = false;
  // Since the previous sample, something other than the known commands may have reached the
  // actuators.
  bool disturbed = false;
  // The speed is not a reading, but lies between those around it.
  bool bridged = false;
};

// The samples of one vehicle at rising times, with no pause among them.
using Track = std::vector<Sample>;

struct VehicleLog {
  std::string name;
  std::vector<Track> tracks;
};

struct Log {
  std::vector<VehicleLog> vehicles;
  // The config in force in a recording. Empty for a table.
  v1::VehicleConfig declared;
  // These include what was not kept.
  std::uint64_t vehicle_count = 0;
  std::uint64_t sample_count = 0;
  // Whether each command that the vehicles got has its sample. A table may have lost rows.
  bool has_every_command = false;
  std::vector<std::string> warnings;
};

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_LOG_H_
