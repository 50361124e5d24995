// safegap fleet: the fleets of a running server.

#include <cerrno>
#include <cmath>
#include <cstring>
#include <fstream>
#include <iostream>
#include <list>
#include <optional>
#include <sstream>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "base/status_macros.h"
#include "client/command/cli/support/command.h"
#include "client/command/cli/support/output.h"
#include "client/command/cli/support/server_flags.h"
#include "client/command/report/output_file.h"
#include "client/command/sim/summary.h"

namespace safegap::cli {
namespace {

constexpr const char* kStandardStream = "-";

// The fleet with the empty ID is one like any other, so it needs to be seen.
std::string FleetLabel(const std::string& id) { return id.empty() ? "''" : Printable(id); }

std::string FixedIf(bool present, double value, int decimals) {
  return Fixed(present ? value : std::nan(""), decimals);
}

// Unlike the proto's own JSON, it has every key, and its count is a number.
Json FleetToJson(const v1::Fleet& fleet) {
  return {{"fleet_id", fleet.fleet_id()},
          {"vehicle_count", fleet.vehicle_count()},
          {"time_s", fleet.has_time_s() ? Json(fleet.time_s()) : Json()},
          {"config", MessageToJson(fleet.config())}};
}

// An older server sets only `guaranteed`, which implies it.
bool IsCollisionFree(const v1::SafeCommand& command) {
  return command.collision_free() || command.guaranteed();
}

Json VehicleToJson(const v1::Vehicle& vehicle) {
  Json json = MessageToJson(vehicle);
  if (vehicle.has_command()) {
    json["command"]["guaranteed"] = vehicle.command().guaranteed();
    json["command"]["collision_free"] = IsCollisionFree(vehicle.command());
  }
  return json;
}

void PrintFleets(const std::vector<v1::Fleet>& fleets) {
  Table table = {{"fleet", "default policy", "vehicles", "time (s)"}};
  for (const v1::Fleet& fleet : fleets) {
    table.push_back({FleetLabel(fleet.fleet_id()), sim::PolicyName(fleet.config().policy()),
                     absl::StrCat(fleet.vehicle_count()),
                     FixedIf(fleet.has_time_s(), fleet.time_s(), 1)});
  }
  PrintTable(table, 2);
}

void PrintVehicles(const std::vector<v1::Vehicle>& vehicles) {
  Table table = {{"vehicle", "policy", "guaranteed", "collision-free", "time (s)", "speed (m/s)",
                  "gap (m)", "h (m)", "u (m/s²)"}};
  for (const v1::Vehicle& vehicle : vehicles) {
    const v1::VehicleState& state = vehicle.state();
    const v1::SafeCommand& command = vehicle.command();
    const v1::Diagnostics& diagnostics = command.diagnostics();
    std::vector<std::string> reasons;
    for (const int reason : diagnostics.reasons()) reasons.push_back(sim::ReasonName(reason));
    const std::string why = reasons.empty() ? "" : ": " + absl::StrJoin(reasons, " ");
    table.push_back({vehicle.vehicle_id(), sim::PolicyName(vehicle.config().policy()),
                     command.guaranteed() ? "yes" : "no" + why,
                     IsCollisionFree(command) ? "yes" : "no",
                     FixedIf(state.has_time_s(), state.time_s(), 1),
                     FixedIf(state.has_speed_mps(), state.speed_mps(), 1),
                     FixedIf(state.has_gap_m(), state.gap_m(), 1),
                     FixedIf(diagnostics.has_margin_m(), diagnostics.margin_m(), 1),
                     FixedIf(command.has_accel_mps2(), command.accel_mps2(), 2)});
  }
  PrintTable(table, 4);
}

void PrintConfig(const v1::VehicleConfig& config) {
  Table table = {{"config", ""}};
  const Json fields = MessageToJson(config);
  for (const auto& field : fields.items()) {
    const Json& value = field.value();
    table.push_back({field.key(), value.is_string() ? value.get<std::string>() : value.dump()});
  }
  PrintTable(table, 2);
}

// list, show, export, import and delete, each a subcommand of its own.
// None replaces a fleet unless it is told to, and a failed export leaves the file as it was.
class FleetCommand : public Command {
 public:
  void AddFlags(CLI::App& app) override {
    app.require_subcommand(1);
    Add(app, "list", &FleetCommand::List, "List the fleets", "");
    CLI::App& show = Add(app, "show", &FleetCommand::Show,
                         "Show a fleet's config and its vehicles' latest answers", " trucks");
    CLI::App& save = Add(app, "export", &FleetCommand::Export,
                         "Save all that a fleet remembers to a file", " trucks trucks.fleet");
    CLI::App& load = Add(app, "import", &FleetCommand::Import,
                         "Make a fleet from an export, under any ID", " branch trucks.fleet");
    CLI::App& drop = Add(app, "delete", &FleetCommand::Delete,
                         "Remove a fleet, with its checkpoint and metrics", " trucks");
    for (CLI::App* action : {&show, &save, &load, &drop}) {
      action->add_option("fleet", fleet_id_, "Its ID; '' is the default fleet")
          ->type_name("ID")
          ->required();
    }
    show.add_option("--vehicle", vehicle_id_, "Only this vehicle, with its own config")
        ->type_name("ID");
    save.add_option("file", path_, "- is standard output")->type_name("FILE")->required();
    load.add_option("file", path_, "- is standard input")->type_name("FILE")->required();
    load.add_flag("--replace", replace_, "Replace a fleet that has this ID");
  }

  absl::StatusOr<Outcome> Run(Format format) override {
    json_ = format == Format::kJson;
    for (Action& action : actions_) {
      if (!action.app->parsed()) continue;
      SAFEGAP_ASSIGN_OR_RETURN(const client::Client client, action.server.Connect());
      SAFEGAP_RETURN_IF_ERROR((this->*action.method)(client));
    }
    return Outcome::kFine;
  }

 private:
  using Method = absl::Status (FleetCommand::*)(const client::Client&) const;

  struct Action {
    CLI::App* app = nullptr;
    Method method = nullptr;
    ServerFlags server{kDefaultServerAddress};
  };

  CLI::App& Add(CLI::App& app, const char* name, Method method, const char* summary,
                const char* arguments) {
    Action& action = actions_.emplace_back();
    action.method = method;
    action.app = app.add_subcommand(name, summary);
    action.app->footer(absl::StrCat("Example:\n  safegap fleet ", name, arguments));
    action.server.AddTo(*action.app);
    return *action.app;
  }

  absl::Status List(const client::Client& client) const {
    SAFEGAP_ASSIGN_OR_RETURN(const std::vector<v1::Fleet> fleets, client.ListFleets());
    Json list = Json::array();
    for (const v1::Fleet& fleet : fleets) list.push_back(FleetToJson(fleet));
    json_ ? PrintJson({{"fleets", list}}) : PrintFleets(fleets);
    return absl::OkStatus();
  }

  absl::StatusOr<std::vector<v1::Vehicle>> VehiclesToShow(client::Fleet& fleet) const {
    if (!vehicle_id_) return fleet.ListVehicles();
    SAFEGAP_ASSIGN_OR_RETURN(const v1::Vehicle vehicle, fleet.GetVehicle(*vehicle_id_));
    return std::vector{vehicle};
  }

  absl::Status Show(const client::Client& client) const {
    client::Fleet handle = client.OpenFleet(fleet_id_);
    SAFEGAP_ASSIGN_OR_RETURN(const v1::Fleet fleet, handle.Get());
    SAFEGAP_ASSIGN_OR_RETURN(const std::vector<v1::Vehicle> vehicles, VehiclesToShow(handle));
    if (json_) {
      Json json = FleetToJson(fleet);
      Json& list = json["vehicles"] = Json::array();
      for (const v1::Vehicle& vehicle : vehicles) list.push_back(VehicleToJson(vehicle));
      PrintJson(json);
      return absl::OkStatus();
    }
    PrintFleets({fleet});
    std::cout << '\n';
    PrintConfig(vehicle_id_ ? vehicles.front().config() : fleet.config());
    std::cout << '\n';
    PrintVehicles(vehicles);
    return absl::OkStatus();
  }

  absl::Status Export(const client::Client& client) const {
    if (path_ == kStandardStream) {
      if (json_) return absl::InvalidArgumentError("--format json and - both need standard output");
      return client.ExportFleet(fleet_id_, std::cout);
    }
    std::ostringstream exported;
    SAFEGAP_RETURN_IF_ERROR(report::CheckOutput(path_));
    SAFEGAP_RETURN_IF_ERROR(client.ExportFleet(fleet_id_, exported));
    SAFEGAP_RETURN_IF_ERROR(report::WriteOutput(path_, exported.view()));
    const std::size_t bytes = exported.view().size();
    Report({{"fleet_id", fleet_id_}, {"file", path_}, {"bytes", bytes}},
           absl::StrCat("exported ", FleetLabel(fleet_id_), " to ", Printable(path_), ": ", bytes,
                        " bytes"));
    return absl::OkStatus();
  }

  absl::Status Import(const client::Client& client) const {
    const auto bad_file = [&](absl::string_view cause) {
      return absl::InvalidArgumentError(absl::StrCat(path_, ": ", cause));
    };
    std::ifstream file;
    if (path_ != kStandardStream) {
      file.open(path_, std::ios::binary);
      file.peek();
      if (!file) return bad_file(std::strerror(errno));
    }
    if (!replace_) {
      absl::Status found = client.OpenFleet(fleet_id_).Get().status();
      if (found.ok()) {
        return absl::InvalidArgumentError(absl::StrCat(
            "the server already has a fleet '", fleet_id_, "'; name another, or give --replace"));
      }
      if (!absl::IsNotFound(found)) return found;
    }
    const absl::StatusOr<v1::Fleet> fleet =
        client.ImportFleet(fleet_id_, file.is_open() ? file : std::cin);
    if (absl::IsDataLoss(fleet.status()) || absl::IsFailedPrecondition(fleet.status())) {
      return bad_file(fleet.status().message());
    }
    if (!fleet.ok()) return fleet.status();
    json_ ? PrintJson(FleetToJson(*fleet)) : PrintFleets({*fleet});
    return absl::OkStatus();
  }

  absl::Status Delete(const client::Client& client) const {
    SAFEGAP_RETURN_IF_ERROR(client.OpenFleet(fleet_id_).Delete());
    Report({{"fleet_id", fleet_id_}, {"deleted", true}}, "deleted " + FleetLabel(fleet_id_));
    return absl::OkStatus();
  }

  void Report(const Json& json, const std::string& line) const {
    if (json_) return PrintJson(json);
    std::cout << line << '\n';
  }

  std::list<Action> actions_;  // whose flags must stay where they are
  std::string fleet_id_;
  std::optional<std::string> vehicle_id_;
  std::string path_;
  bool replace_ = false;
  bool json_ = false;
};

const Registration<FleetCommand> kFleet({"fleet",
                                         "List, show, export, import or delete a server's fleets",
                                         "safegap fleet list --server 127.0.0.1:50051\n"
                                         "safegap fleet export trucks trucks.fleet"});

}  // namespace
}  // namespace safegap::cli
