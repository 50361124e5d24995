// What all the fleets of a server have in common.

#ifndef SAFEGAP_SERVER_FLEET_OPTIONS_H_
#define SAFEGAP_SERVER_FLEET_OPTIONS_H_

#include <cstdint>
#include <functional>
#include <optional>
#include <string>

#include "safegap/v1/config.pb.h"
#include "server/base/quota.h"
#include "server/base/wall_clock.h"

namespace safegap::server {

// docs/configuration.md explains each under its flag.
struct FleetOptions {
  std::optional<v1::VehicleConfig> config;  // the server's file
  bool require_config = false;

  double vehicle_expiry_s = 300;  // in the fleet's own time
  double fleet_expiry_s = 86400;  // in wall time
  double metrics_window_s = 60;   // in wall time

  std::int64_t max_fleets = 10'000;
  std::int64_t max_vehicles = 5'000'000;
  std::int64_t max_batch = 1'000'000;
  std::int64_t max_waiting_lead_speeds = 10'000'000;
  std::int64_t max_state_bytes = std::int64_t{4} << 30;

  std::function<double()> wall_clock = SteadySeconds;
  // Takes a line for the log, from any thread.
  std::function<void(const std::string&)> warn = [](const std::string& /*line*/) {};
};

// The entries that a request may have: a full batch of states, and one of lead speeds.
inline std::int64_t MaxFields(const FleetOptions& options) { return 2 * options.max_batch + 64; }

// The options, and the quotas that follow from them. It outlives every fleet.
struct Commons {
  explicit Commons(const FleetOptions& given)
      : options(given),
        vehicles{given.max_vehicles},
        lead_speeds{given.max_waiting_lead_speeds},
        bytes{given.max_state_bytes} {}

  const FleetOptions options;
  Quota vehicles;
  Quota lead_speeds;
  Quota bytes;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_FLEET_OPTIONS_H_
