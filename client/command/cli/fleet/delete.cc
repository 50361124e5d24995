// safegap fleet delete: removes a fleet.

#include <iostream>
#include <memory>
#include <string>

#include "base/status_macros.h"
#include "client/command/cli/fleet/action.h"
#include "client/command/cli/fleet/printing.h"

namespace safegap::cli {
namespace {

class FleetDelete : public FleetAction {
 public:
  void AddFlags(CLI::App& app) override { AddFleetArgument(app, fleet_id_); }

  absl::Status Run(const client::Client& client, Format format) const override {
    SAFEGAP_RETURN_IF_ERROR(client.OpenFleet(fleet_id_).Delete());
    if (format == Format::kJson) {
      PrintJson({{"fleet_id", fleet_id_}, {"deleted", true}});
    } else {
      std::cout << "deleted " << FleetLabel(fleet_id_) << '\n';
    }
    return absl::OkStatus();
  }

 private:
  std::string fleet_id_;
};

}  // namespace

std::unique_ptr<FleetAction> MakeFleetDelete() { return std::make_unique<FleetDelete>(); }

}  // namespace safegap::cli
