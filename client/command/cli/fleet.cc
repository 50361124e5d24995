// safegap fleet: the fleets of a running server. Its subcommands are in fleet/.

#include <list>
#include <memory>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/command/cli/fleet/action.h"
#include "client/command/cli/support/command.h"
#include "client/command/cli/support/server_flags.h"

namespace safegap::cli {
namespace {

// Connects, and runs the subcommand that was named.
class FleetCommand : public Command {
 public:
  void AddFlags(CLI::App& app) override {
    app.require_subcommand(1);
    Add(app, MakeFleetList(), "list", "List the fleets", "");
    Add(app, MakeFleetShow(), "show", "Show a fleet's config and its vehicles' latest answers",
        " trucks");
    Add(app, MakeFleetConfigure(), "configure", "Change a fleet's config, or one vehicle's",
        " trucks --max-brake-mps2 3 --unset delay_s");
    Add(app, MakeFleetExport(), "export", "Save all that a fleet remembers to a file",
        " trucks trucks.fleet");
    Add(app, MakeFleetImport(), "import", "Make a fleet from an export, under any ID",
        " branch trucks.fleet");
    Add(app, MakeFleetReset(), "reset", "Forget a fleet's vehicles and time, and keep its configs",
        " trucks");
    Add(app, MakeFleetDelete(), "delete", "Remove a fleet, with its checkpoint and metrics",
        " trucks");
  }

  absl::StatusOr<Outcome> Run(Format format) override {
    for (Subcommand& subcommand : subcommands_) {
      if (!subcommand.app->parsed()) continue;
      SAFEGAP_ASSIGN_OR_RETURN(const client::Client client, subcommand.server.Connect());
      SAFEGAP_RETURN_IF_ERROR(subcommand.action->Run(client, format));
    }
    return Outcome::kFine;
  }

 private:
  struct Subcommand {
    CLI::App* app = nullptr;
    std::unique_ptr<FleetAction> action;
    ServerFlags server{kDefaultServerAddress};
  };

  void Add(CLI::App& app, std::unique_ptr<FleetAction> action, const char* name,
           const char* summary, const char* arguments) {
    Subcommand& subcommand = subcommands_.emplace_back();
    subcommand.action = std::move(action);
    subcommand.app = app.add_subcommand(name, summary);
    subcommand.app->footer(absl::StrCat("Example:\n  safegap fleet ", name, arguments));
    subcommand.action->AddFlags(*subcommand.app);
    subcommand.server.AddTo(*subcommand.app);
  }

  std::list<Subcommand> subcommands_;  // whose flags must stay where they are
};

const Registration<FleetCommand> kFleet(
    {"fleet", "List, show, configure, export, import, reset or delete fleets",
     "safegap fleet list --server 127.0.0.1:50051\n"
     "safegap fleet configure trucks --max-brake-mps2 3\n"
     "safegap fleet export trucks trucks.fleet"});

}  // namespace
}  // namespace safegap::cli
