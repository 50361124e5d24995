// safegap fleet reset: readies a fleet for the next episode.

#include <iostream>
#include <memory>
#include <string>

#include "base/status_macros.h"
#include "client/command/cli/fleet/action.h"
#include "client/command/cli/fleet/printing.h"

namespace safegap::cli {
namespace {

class FleetReset : public FleetAction {
 public:
  void AddFlags(CLI::App& app) override { AddFleetArgument(app, fleet_id_); }

  absl::Status Run(const client::Client& client, Format format) const override {
    SAFEGAP_RETURN_IF_ERROR(client.OpenFleet(fleet_id_).Reset());
    if (format == Format::kJson) {
      PrintJson({{"fleet_id", fleet_id_}, {"reset", true}});
    } else {
      std::cout << "reset " << FleetLabel(fleet_id_) << '\n';
    }
    return absl::OkStatus();
  }

 private:
  std::string fleet_id_;
};

}  // namespace

std::unique_ptr<FleetAction> MakeFleetReset() { return std::make_unique<FleetReset>(); }

}  // namespace safegap::cli
