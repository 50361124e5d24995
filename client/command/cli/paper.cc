// safegap paper: the paper's examples, as a page and a table of claims.

#include <iostream>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/command/cli/support/command.h"
#include "client/command/cli/support/drive_flags.h"
#include "client/command/cli/support/output.h"
#include "client/command/report/output_file.h"
#include "client/command/report/paper/paper_page.h"

namespace safegap::cli {
namespace {

Json ExampleJson(const analysis::ExampleRun& run) {
  return {{"initial_margin_m", run.At(0).margin}, {"initial_sigma_mps", run.At(0).sigma},
          {"min_margin_m", run.min_margin_m},     {"min_margin_time_s", run.time_of_min_margin_s},
          {"max_margin_m", run.max_margin_m},     {"mean_margin_m", run.mean_margin_m}};
}

Json ResultsJson(const paper::Results& results, const std::vector<paper::Claim>& claims) {
  Json json;
  for (const paper::Claim& claim : claims) {
    json["claims"].push_back({{"where", claim.where},
                              {"claim", claim.claim},
                              {"result", claim.result},
                              {"verdict", claim.verdict()}});
  }
  json["example1"] = ExampleJson(results.example1);
  for (std::size_t i = 0; i < results.example2.size(); ++i) {
    json["example2"].push_back(ExampleJson(results.example2[i]));
    json["example2"].back()["observer_gain_per_s"] = paper::kExample2Gains[i];
  }
  for (int i = 1; i <= 6; ++i)
    json["example3"][absl::StrCat("case", i)] = ExampleJson(results.Case(i));
  const analysis::Theorem theorem = analysis::Example4().theorem();
  json["example4"] = {{"initial_margin_m", theorem.NeededMargin()},
                      {"initial_sigma_mps", theorem.SteadyError()},
                      {"min_margin_m", results.example4.lowest_margin.y},
                      {"min_margin_time_s", results.example4.lowest_margin.x},
                      {"critical_delay_s", analysis::CriticalDelay(results.example4_loop).delay_s}};
  return json;
}

class PaperCommand : public Command {
 public:
  void AddFlags(CLI::App& app) override {
    app.add_option("--report,-o,--output", report_, "Where the page goes")
        ->type_name("FILE")
        ->capture_default_str();
    drive_flags_.AddTo(app);
  }

  absl::StatusOr<Outcome> Run(Format format) override {
    SAFEGAP_RETURN_IF_ERROR(drive_flags_.CheckSpares("--report", report_));
    SAFEGAP_RETURN_IF_ERROR(report::CheckOutput(report_));
    SAFEGAP_ASSIGN_OR_RETURN(const drive::Drive drive, drive_flags_.Load());
    SAFEGAP_ASSIGN_OR_RETURN(const paper::Results results, paper::ComputeResults(drive));
    SAFEGAP_ASSIGN_OR_RETURN(const std::vector<paper::Claim> claims, paper::JudgeClaims(results));
    const std::string name =
        drive_flags_.has_file() ? drive.name() : "the built-in, generated " + drive.name();
    const std::string page = paper::PaperPage(results, claims, name);
    SAFEGAP_RETURN_IF_ERROR(report::WriteOutput(report_, page));

    if (format == Format::kJson) {
      Json json = {{"report", report_}, {"drive", name}};
      json.update(ResultsJson(results, claims));
      PrintJson(json);
      return Outcome::kFine;
    }
    Table table = {{"where", "verdict", "claim"}};
    for (const paper::Claim& claim : claims)
      table.push_back({claim.where, claim.verdict(), claim.claim});
    PrintTable(table, 3);
    std::cout << "\nExample 4 followed " << Printable(name) << ".\nThe figures and results are in "
              << Printable(report_) << ".\n";
    return Outcome::kFine;
  }

 private:
  std::string report_ = "safegap-paper.html";
  DriveFlags drive_flags_;
};

const Registration<PaperCommand> kPaper(
    {"paper", "Recomputes the paper's examples, and writes its figures and claims as one HTML page",
     "safegap paper\nsafegap paper --drive trip.csv --report paper.html"});

}  // namespace
}  // namespace safegap::cli
