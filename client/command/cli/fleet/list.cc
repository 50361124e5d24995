// safegap fleet list: each fleet's policy, size and time.

#include <memory>
#include <vector>

#include "base/status_macros.h"
#include "client/command/cli/fleet/action.h"
#include "client/command/cli/fleet/printing.h"

namespace safegap::cli {
namespace {

class FleetList : public FleetAction {
 public:
  void AddFlags(CLI::App& /*app*/) override {}

  absl::Status Run(const client::Client& client, Format format) const override {
    SAFEGAP_ASSIGN_OR_RETURN(const std::vector<v1::Fleet> fleets, client.ListFleets());
    Json list = Json::array();
    for (const v1::Fleet& fleet : fleets) list.push_back(FleetToJson(fleet));
    format == Format::kJson ? PrintJson({{"fleets", list}}) : PrintFleets(fleets);
    return absl::OkStatus();
  }
};

}  // namespace

std::unique_ptr<FleetAction> MakeFleetList() { return std::make_unique<FleetList>(); }

}  // namespace safegap::cli
