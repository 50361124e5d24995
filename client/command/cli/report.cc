// safegap report: one HTML page about a recording.

#include <filesystem>
#include <iostream>
#include <string>
#include <vector>

#include "base/status_macros.h"
#include "client/command/cli/support/command.h"
#include "client/command/cli/support/recording_flags.h"
#include "client/command/report/output_file.h"
#include "client/command/report/recorded/recording_page.h"

namespace safegap::cli {
namespace {

class ReportCommand : public Command {
 public:
  void AddFlags(CLI::App& app) override {
    recording_.AddTo(app);
    app.add_option("--out", out_, "The page to write")->type_name("FILE")->required();
    app.add_option("--worst", worst_, "How many of the worst vehicles to draw")
        ->type_name("N")
        ->check(CLI::Range(0, report::Survey::kRanked))
        ->capture_default_str();
    app.add_option("--vehicle", vehicle_ids_, "Draw this vehicle too")
        ->type_name("ID")
        ->allow_extra_args(false);
  }

  absl::StatusOr<Outcome> Run(Format format) override {
    if (out_.extension() == ".mcap" || report::SamePlace(out_, recording_.path())) {
      return absl::InvalidArgumentError("--out would overwrite a recording, or be taken for one");
    }
    SAFEGAP_RETURN_IF_ERROR(report::CheckOutput(out_));
    SAFEGAP_ASSIGN_OR_RETURN(
        const report::RecordingPage page,
        report::DrawRecording(recording_.path(), recording_.Query(), worst_, vehicle_ids_));
    SAFEGAP_RETURN_IF_ERROR(report::WriteOutput(out_, page.html));
    const Json warnings = TellWarnings(page.warnings);
    if (format == Format::kJson) {
      const report::Survey::Counts& all = page.survey.all();
      PrintJson({{"out", out_.string()},
                 {"vehicles", all.vehicles},
                 {"samples", all.samples},
                 {"guaranteed", all.guaranteed},
                 {"violations", all.violations},
                 {"refused", all.refused},
                 {"vehicles_that_lost_the_promise", all.losers},
                 {"closest", ListToJson(page.survey.closest())},
                 {"lost", ListToJson(page.survey.lost())},
                 {"warnings", warnings}});
    } else if (std::error_code error; std::filesystem::is_regular_file(out_, error)) {
      std::cout << page.survey.Headline() << "\nThe report is in " << Printable(out_.string())
                << '\n';
    }
    return Outcome::kFine;
  }

 private:
  static Json ListToJson(const std::vector<v1::VehicleSummary>& vehicles) {
    Json list = Json::array();
    for (const v1::VehicleSummary& vehicle : vehicles) {
      const v1::Occurrence& lowest = vehicle.lowest_margin_m();
      const auto if_set = [](bool is_set, double value) { return is_set ? Json(value) : Json(); };
      Json reasons = Json::array();
      for (const int reason : vehicle.first_loss_reasons())
        reasons.push_back(v1::Reason_Name(reason));
      list.push_back(
          {{"fleet_id", vehicle.fleet_id()},
           {"vehicle_id", vehicle.vehicle_id()},
           {"min_margin_m", if_set(vehicle.has_lowest_margin_m(), lowest.value())},
           {"min_margin_time_s", if_set(vehicle.has_lowest_margin_m(), lowest.time_s())},
           {"losses", vehicle.losses()},
           {"first_loss_time_s", if_set(vehicle.has_first_loss(), vehicle.first_loss().time_s())},
           {"first_loss_reasons", reasons}});
    }
    return list;
  }

  RecordingFlags recording_;
  std::filesystem::path out_;
  int worst_ = 5;
  std::vector<std::string> vehicle_ids_;
};

const Registration<ReportCommand> kReport({"report", "Draw a recording as one HTML page",
                                           "safegap report run --out run.html\n"
                                           "safegap report run --out run.html --vehicle truck-7"});

}  // namespace
}  // namespace safegap::cli
