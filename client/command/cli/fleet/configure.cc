// safegap fleet configure: changes a fleet's layer of config, or one vehicle's.

#include <iostream>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "base/empty_config.h"
#include "base/status_macros.h"
#include "client/command/cli/fleet/action.h"
#include "client/command/cli/fleet/layer_edit.h"
#include "client/command/cli/fleet/layers.h"
#include "client/command/cli/fleet/printing.h"
#include "client/command/cli/support/config_flags.h"

namespace safegap::cli {
namespace {

// Each try that fails means that someone else's succeeded, so this many operators can act at once.
constexpr int kConfigureTries = 8;

// The fleet, and the vehicle whose layer is to change, as far as the server has them.
struct ConfigTarget {
  bool fleet_exists = false;
  v1::Fleet fleet;
  bool vehicle_exists = false;
  v1::Vehicle vehicle;
};

// A warning for each of these fields that some vehicles' own layers set.
std::vector<std::string> ShadowWarnings(client::Fleet& fleet,
                                        const std::vector<LayerField>& fields) {
  const absl::StatusOr<std::vector<v1::Vehicle>> vehicles = fleet.ListVehicles();
  if (!vehicles.ok()) {
    return {absl::StrCat("cannot tell whether vehicles have values of their own: ",
                         vehicles.status().message())};
  }
  std::vector<std::string> warnings;
  for (const LayerField field : fields) {
    std::vector<const v1::Vehicle*> own;
    for (const v1::Vehicle& vehicle : *vehicles) {
      if (Declares(vehicle.vehicle_config(), field)) own.push_back(&vehicle);
    }
    if (own.empty()) continue;
    const std::string others = own.size() > 1 ? absl::StrCat(" and ", own.size() - 1, " more") : "";
    warnings.push_back(absl::StrCat(field->name(), " is unchanged for vehicle '",
                                    own.front()->vehicle_id(), "'", others,
                                    ", whose own config sets it; see --vehicle"));
  }
  return warnings;
}

// Reads the layer, and sends the edited one on the condition that no one has changed it meanwhile.
class FleetConfigure : public FleetAction {
 public:
  void AddFlags(CLI::App& app) override {
    AddFleetArgument(app, fleet_id_);
    app.add_option("--vehicle", vehicle_id_, "Change this vehicle's own layer, not the fleet's")
        ->type_name("ID");
    CLI::Option* unset = app.add_option("--unset", unset_, "Leave a field to the layers below")
                             ->type_name("FIELD,...")
                             ->delimiter(',')
                             ->allow_extra_args(false);
    app.add_flag("--replace", replace_, "Unset every field that is not named")->excludes(unset);
    app.add_flag("--create", create_, "Make the fleet if the server does not have it");
    config_.AddTo(app);
  }

  absl::Status Run(const client::Client& client, Format format) const override {
    SAFEGAP_ASSIGN_OR_RETURN(const std::vector<v1::VehicleConfig> configs, config_.Configs());
    if (configs.size() > 1) return absl::InvalidArgumentError("--policy must name one policy");
    SAFEGAP_ASSIGN_OR_RETURN(const LayerEdit edit,
                             LayerEdit::Create(configs.front(), unset_, replace_));
    client::Fleet fleet = client.OpenFleet(fleet_id_);
    for (int tries = 1;; ++tries) {
      SAFEGAP_ASSIGN_OR_RETURN(const ConfigTarget before, ReadTarget(fleet));
      const absl::StatusOr<v1::ConfigureResponse> response = Send(fleet, before, edit);
      if (response.ok()) return Report(fleet, before, edit, *response, format);
      const bool overtaken = absl::IsFailedPrecondition(response.status());
      if (!overtaken || tries == kConfigureTries) return response.status();
    }
  }

 private:
  absl::StatusOr<ConfigTarget> ReadTarget(client::Fleet& handle) const {
    ConfigTarget target;
    const absl::StatusOr<v1::Fleet> fleet = handle.Get();
    if (absl::IsNotFound(fleet.status())) {
      if (create_) return target;
      // The name is mistyped, or the vehicles are on another replica: none would get the change.
      return absl::NotFoundError(
          absl::StrCat("the server has no fleet '", fleet_id_, "'; give --create to make it"));
    }
    if (!fleet.ok()) return fleet.status();
    if (!fleet->has_config_revision() && !replace_) {
      return absl::FailedPreconditionError(
          "the server is too old to report its layers, so the other fields cannot be kept; name "
          "them all, and give --replace");
    }
    target.fleet_exists = true;
    target.fleet = *fleet;
    if (!vehicle_id_) return target;
    const absl::StatusOr<v1::Vehicle> vehicle = handle.GetVehicle(*vehicle_id_);
    if (!vehicle.ok() && !absl::IsNotFound(vehicle.status())) return vehicle.status();
    target.vehicle_exists = vehicle.ok();
    if (vehicle.ok()) target.vehicle = *vehicle;
    return target;
  }

  const v1::VehicleConfig& LayerIn(const ConfigTarget& target) const {
    return vehicle_id_ ? target.vehicle.vehicle_config() : target.fleet.fleet_config();
  }

  absl::StatusOr<v1::ConfigureResponse> Send(client::Fleet& fleet, const ConfigTarget& target,
                                             const LayerEdit& edit) const {
    std::vector<std::string> vehicle_ids;
    if (vehicle_id_) vehicle_ids.push_back(*vehicle_id_);
    const v1::VehicleConfig edited = edit.AppliedTo(LayerIn(target));
    if (replace_) return fleet.Configure(edited, vehicle_ids);
    return fleet.ConfigureIfUnchanged(LayerIn(target), edited, vehicle_ids);
  }

  std::vector<std::string> Warnings(client::Fleet& fleet, const ConfigTarget& before,
                                    const LayerEdit& edit,
                                    const v1::ConfigureResponse& response) const {
    std::vector<std::string> warnings(response.warnings().begin(), response.warnings().end());
    std::erase(warnings, kEmptyConfigWarning);  // --replace alone is meant to empty the layer
    for (const LayerField field : edit.unset()) {
      if (Declares(LayerIn(before), field)) continue;
      warnings.push_back(absl::StrCat(field->name(), " was not set in this layer"));
    }
    if (!vehicle_id_) {
      const auto shadows = ShadowWarnings(fleet, edit.FieldsChangedIn(LayerIn(before)));
      warnings.insert(warnings.end(), shadows.begin(), shadows.end());
    } else if (!before.vehicle_exists) {
      warnings.push_back(
          absl::StrCat("the fleet had no vehicle '", *vehicle_id_, "'; this config waits for it"));
    }
    return warnings;
  }

  absl::Status Report(client::Fleet& handle, const ConfigTarget& before, const LayerEdit& edit,
                      const v1::ConfigureResponse& response, Format format) const {
    // As of this change, whatever has come since. Only the lower layers of a new fleet are unknown.
    v1::Fleet fleet = before.fleet_exists ? before.fleet : handle.Get().value_or(v1::Fleet());
    if (fleet.has_config_revision()) fleet.set_config_revision(response.config_revision());
    v1::Vehicle vehicle;
    *(vehicle_id_ ? vehicle.mutable_config() : fleet.mutable_config()) = response.config();
    *(vehicle_id_ ? vehicle.mutable_vehicle_config() : fleet.mutable_fleet_config()) =
        edit.AppliedTo(LayerIn(before));
    const v1::Vehicle* shown = vehicle_id_ ? &vehicle : nullptr;

    const std::vector<std::string> warnings = Warnings(handle, before, edit, response);
    for (const std::string& warning : warnings)
      std::cerr << "warning: " << Printable(warning) << '\n';
    if (format == Format::kJson) {
      PrintJson({{"fleet_id", fleet_id_},
                 {"vehicle_id", vehicle_id_ ? Json(*vehicle_id_) : Json()},
                 {"config", MessageToJson(response.config())},
                 {"config_layers", LayersToJson(fleet, shown)},
                 {"config_revision", FleetToJson(fleet)["config_revision"]},
                 {"warnings", warnings}});
    } else {
      PrintConfig(fleet, shown);
    }
    return absl::OkStatus();
  }

  std::string fleet_id_;
  std::optional<std::string> vehicle_id_;
  ConfigFlags config_;
  std::vector<std::string> unset_;
  bool replace_ = false;
  bool create_ = false;
};

}  // namespace

std::unique_ptr<FleetAction> MakeFleetConfigure() { return std::make_unique<FleetConfigure>(); }

}  // namespace safegap::cli
