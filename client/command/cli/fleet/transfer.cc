// safegap fleet export and import: a fleet to and from a file.

#include <cerrno>
#include <cstring>
#include <fstream>
#include <iostream>
#include <memory>
#include <sstream>
#include <string>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/command/cli/fleet/action.h"
#include "client/command/cli/fleet/printing.h"
#include "client/command/report/output_file.h"

namespace safegap::cli {
namespace {

constexpr const char* kStandardStream = "-";

// One that fails leaves the file as it was.
class FleetExport : public FleetAction {
 public:
  void AddFlags(CLI::App& app) override {
    AddFleetArgument(app, fleet_id_);
    app.add_option("file", path_, "- is standard output")->type_name("FILE")->required();
  }

  absl::Status Run(const client::Client& client, Format format) const override {
    if (path_ == kStandardStream) {
      if (format == Format::kJson) {
        return absl::InvalidArgumentError("--format json and - both need standard output");
      }
      return client.ExportFleet(fleet_id_, std::cout);
    }
    std::ostringstream exported;
    SAFEGAP_RETURN_IF_ERROR(report::CheckOutput(path_));
    SAFEGAP_RETURN_IF_ERROR(client.ExportFleet(fleet_id_, exported));
    SAFEGAP_RETURN_IF_ERROR(report::WriteOutput(path_, exported.view()));
    const std::size_t bytes = exported.view().size();
    if (format == Format::kJson) {
      PrintJson({{"fleet_id", fleet_id_}, {"file", path_}, {"bytes", bytes}});
    } else {
      std::cout << "exported " << FleetLabel(fleet_id_) << " to " << Printable(path_) << ": "
                << bytes << " bytes\n";
    }
    return absl::OkStatus();
  }

 private:
  std::string fleet_id_;
  std::string path_;
};

// It replaces no fleet unless it is told to.
class FleetImport : public FleetAction {
 public:
  void AddFlags(CLI::App& app) override {
    AddFleetArgument(app, fleet_id_);
    app.add_option("file", path_, "- is standard input")->type_name("FILE")->required();
    app.add_flag("--replace", replace_, "Replace a fleet that has this ID");
  }

  absl::Status Run(const client::Client& client, Format format) const override {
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
    format == Format::kJson ? PrintJson(FleetToJson(*fleet)) : PrintFleets({*fleet});
    return absl::OkStatus();
  }

 private:
  std::string fleet_id_;
  std::string path_;
  bool replace_ = false;
};

}  // namespace

std::unique_ptr<FleetAction> MakeFleetExport() { return std::make_unique<FleetExport>(); }
std::unique_ptr<FleetAction> MakeFleetImport() { return std::make_unique<FleetImport>(); }

}  // namespace safegap::cli
