// Which vehicles of a recording or a table to calibrate.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_INPUT_SELECTION_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_INPUT_SELECTION_H_

#include <optional>
#include <string>
#include <vector>

namespace safegap::calibrate {

struct Selection {
  std::optional<std::string> fleet_id;   // unset: any
  std::vector<std::string> vehicle_ids;  // empty: any
};

// As messages name a vehicle.
inline std::string NameOfVehicle(const std::string& fleet_id, const std::string& vehicle_id) {
  return fleet_id.empty() ? vehicle_id : fleet_id + "/" + vehicle_id;
}

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_INPUT_SELECTION_H_
