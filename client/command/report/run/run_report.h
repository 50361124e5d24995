// A simulation as one HTML page, or one figure.

#ifndef SAFEGAP_CLIENT_COMMAND_REPORT_RUN_RUN_REPORT_H_
#define SAFEGAP_CLIENT_COMMAND_REPORT_RUN_RUN_REPORT_H_

#include <span>
#include <string>
#include <vector>

#include "client/command/report/page.h"
#include "client/command/report/run/recording.h"
#include "client/command/sim/simulate.h"

namespace safegap::report {

// Watches a simulation, and draws it afterwards.
// Its size does not grow with the drive or the fleet, and it keeps the lowest h of both.
class RunReport : public sim::Observer {
 public:
  // Of each run, this many vehicles are recorded in detail.
  static constexpr int kDetailedVehicles = 32;

  // The runs, of one drive, must outlive it.
  explicit RunReport(std::span<const sim::Run> runs);

  absl::Status OnSample(const sim::Sample& sample) override;
  void OnTickEnd(double time_s) override;

  // The page. `summary` is a table whose first row is its header.
  std::string Html(std::span<const sim::RunResult> results,
                   const std::vector<std::vector<std::string>>& summary) const;
  // The figure with the runs side by side, as an SVG file.
  std::string OverviewSvg(std::span<const sim::RunResult> results) const;

 private:
  struct RecordedRun {
    std::vector<Recording> vehicles;
    Envelope lowest_margin;  // of all its vehicles, tick by tick
    double tick_margin_m = NAN;
  };

  std::vector<Plot> Overview(std::span<const sim::RunResult> results) const;
  void AddDetails(int run, const sim::RunResult& result, Page& page) const;

  std::span<const sim::Run> runs_;
  std::vector<RecordedRun> recorded_;
};

}  // namespace safegap::report

#endif  // SAFEGAP_CLIENT_COMMAND_REPORT_RUN_RUN_REPORT_H_
