// Closes the loop between simulated trucks and a server.

#ifndef SAFEGAP_CLIENT_COMMAND_SIM_SIMULATE_H_
#define SAFEGAP_CLIENT_COMMAND_SIM_SIMULATE_H_

#include <functional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/command/sim/run.h"
#include "client/command/sim/sample.h"
#include "client/command/sim/summary.h"
#include "safegap/client/fleet.h"

namespace safegap::sim {

struct RunResult {
  v1::VehicleConfig config;           // in force
  std::vector<std::string> warnings;  // of the server, about the config
  double duration_s = 0;
  double distance_m = 0;  // that the drive covers in that time
  Summary total;
  std::vector<Summary> vehicles;
};

struct Watchers {
  std::vector<Observer*> observers;
  // Called before each tick, with its time and the last one's. An error ends the simulation.
  std::function<absl::Status(double time_s, double end_s)> before_tick;
};

// Simulates the runs side by side, with one request a tick for all of them, and returns a result
// for each. They must have the same control period. The fleet must not know their vehicles yet.
absl::StatusOr<std::vector<RunResult>> Simulate(client::Fleet& fleet, std::span<const Run> runs,
                                                const Watchers& watchers = {});

}  // namespace safegap::sim

#endif  // SAFEGAP_CLIENT_COMMAND_SIM_SIMULATE_H_
