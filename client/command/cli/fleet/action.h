// The subcommands of safegap fleet.

#ifndef SAFEGAP_CLIENT_COMMAND_CLI_FLEET_ACTION_H_
#define SAFEGAP_CLIENT_COMMAND_CLI_FLEET_ACTION_H_

#include <memory>
#include <string>

#include "CLI/CLI.hpp"
#include "absl/status/status.h"
#include "client/command/cli/support/command.h"
#include "safegap/client/client.h"

namespace safegap::cli {

// One of them. It is a Command that is handed its connection.
class FleetAction {
 public:
  virtual ~FleetAction() = default;

  virtual void AddFlags(CLI::App& app) = 0;
  virtual absl::Status Run(const client::Client& client, Format format) const = 0;
};

std::unique_ptr<FleetAction> MakeFleetList();
std::unique_ptr<FleetAction> MakeFleetShow();
std::unique_ptr<FleetAction> MakeFleetConfigure();
std::unique_ptr<FleetAction> MakeFleetExport();
std::unique_ptr<FleetAction> MakeFleetImport();
std::unique_ptr<FleetAction> MakeFleetReset();
std::unique_ptr<FleetAction> MakeFleetDelete();

inline void AddFleetArgument(CLI::App& app, std::string& fleet_id) {
  app.add_option("fleet", fleet_id, "Its ID; '' is the default fleet")->type_name("ID")->required();
}

}  // namespace safegap::cli

#endif  // SAFEGAP_CLIENT_COMMAND_CLI_FLEET_ACTION_H_
