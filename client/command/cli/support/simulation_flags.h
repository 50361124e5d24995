// What the subcommands that simulate have in common.

#ifndef SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_SIMULATION_FLAGS_H_
#define SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_SIMULATION_FLAGS_H_

#include <functional>
#include <optional>
#include <string>

#include "CLI/CLI.hpp"
#include "absl/status/status.h"
#include "client/command/cli/support/server_flags.h"
#include "client/command/sim/simulate.h"

namespace safegap::cli {

// The server's flags, and --fleet, --replace-fleet, --pace and --quiet.
// It must stay where it is while the command line is parsed.
class SimulationFlags {
 public:
  using Body = std::function<absl::Status(client::Fleet& fleet, sim::Watchers watchers)>;

  void AddTo(CLI::App& app);

  // Calls `body` with a new fleet, and with watchers that show progress and keep the pace. A fleet
  // that --fleet did not name is deleted afterwards, also when SIGINT or SIGTERM ends the program.
  absl::Status WithFleet(const Body& body);

  bool quiet() const { return quiet_; }

 private:
  absl::Status MakeRoom(client::Fleet& fleet) const;

  ServerFlags server_;
  std::optional<std::string> fleet_id_;
  bool replace_fleet_ = false;
  std::optional<double> pace_;
  bool quiet_ = false;
};

}  // namespace safegap::cli

#endif  // SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_SIMULATION_FLAGS_H_
