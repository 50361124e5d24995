// safegap stability: whether the paper's policy is stable with a delay.

#include <algorithm>
#include <complex>
#include <iostream>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/str_format.h"
#include "base/status_macros.h"
#include "client/command/cli/support/command.h"
#include "client/command/cli/support/number_flag.h"
#include "client/command/cli/support/output.h"
#include "client/command/paper/results.h"
#include "client/command/report/output_file.h"
#include "client/command/report/page.h"
#include "client/command/report/paper/stability_chart.h"
#include "core/analysis/truck_loop.h"

namespace safegap::cli {
namespace {

std::string DescribeLargestGain(double gain_per_s) {
  if (gain_per_s == 0) return "none";
  return gain_per_s == kInfinity ? "any" : Fixed(gain_per_s, 3);
}

class StabilityCommand : public Command {
 public:
  void AddFlags(CLI::App& app) override {
    AddNumberFlag(app, "--alpha", loop_.alpha_per_s, &Config::alpha_per_s, "α, in 1/s");
    AddNumberFlag(app, "--observer-gain", loop_.observer_gain_per_s, &Config::observer_gain_per_s,
                  "k_b, in 1/s");
    AddNumberFlag(app, "--delay", loop_.delay_s, &Config::delay_s, "The input delay, in s");
    AddNumberFlag(app, "--lag", loop_.actuator_lag_s, &Config::actuator_lag_s,
                  "The actuators' time constant, in s");
    AddNumberFlag(app, "--headway", loop_.time_headway_s, &Config::time_headway_s, "T, in s");
    AddNumberFlag(app, "--drag", loop_.drag_per_m, &Config::drag_per_m, "c, in 1/m");
    AddNumberFlag(app, "--speed,--speed-mps", loop_.speed_mps, 0, kSpeedRange.max,
                  "The steady speed, in m/s");
    app.add_option("--chart-delays", delays_s_, "The chart's delays beside --delay, in s")
        ->type_name("X,...")
        ->delimiter(',')
        ->expected(1, 6)
        ->check(Within(0, 100));
    app.add_option("--report", report_, "Writes the chart as an HTML page")->type_name("FILE");
  }

  absl::StatusOr<Outcome> Run(Format format) override {
    if (loop_.delay_s > 0) delays_s_.push_back(loop_.delay_s);
    std::sort(delays_s_.begin(), delays_s_.end());
    delays_s_.erase(std::unique(delays_s_.begin(), delays_s_.end()), delays_s_.end());
    SAFEGAP_ASSIGN_OR_RETURN(const auto root, analysis::RightmostRoot(analysis::Linearise(loop_)));
    if (report_) {
      SAFEGAP_RETURN_IF_ERROR(report::CheckOutput(*report_));
      SAFEGAP_RETURN_IF_ERROR(report::WriteOutput(*report_, Html(root)));
    }
    if (format == Format::kJson) {
      PrintJson(ToJson(root));
    } else {
      PrintText(root);
    }
    return Outcome::kFine;
  }

 private:
  std::string Verdict(std::complex<double> root) const {
    return absl::StrFormat(
        "%s: α %g/s and k_b %g/s, with a delay of %g s, a headway of %g s, at %g m/s.",
        root.real() < 0 ? "Stable" : "Unstable", loop_.alpha_per_s, loop_.observer_gain_per_s,
        loop_.delay_s, loop_.time_headway_s, loop_.speed_mps);
  }

  Table Findings(std::complex<double> root) const {
    return {
        {"quantity", "value"},
        {"rightmost root (1/s)", absl::StrFormat("%.5f ± %.5fj", root.real(), root.imag())},
        {"largest stable k_b at this α (1/s)",
         DescribeLargestGain(analysis::LargestStableObserverGain(loop_))},
        {"longest delay for these gains (s)",
         Fixed(Max(analysis::DelayMargin(loop_).delay_s, 0.0), 3)},
        {"critical delay, for any gains (s)", Fixed(analysis::CriticalDelay(loop_).delay_s, 3)}};
  }

  void PrintText(std::complex<double> root) const {
    std::cout << Verdict(root) << "\n\n";
    PrintTable(Findings(root));

    std::cout << "\nThe largest stable k_b (1/s), by α and delay:\n";
    Table chart = {{"α (1/s)"}};
    for (const double delay_s : delays_s_) chart[0].push_back(absl::StrFormat("%g s", delay_s));
    for (const double alpha : {0.05, 0.1, 0.25, 0.5, 1.0, 2.0}) {
      analysis::TruckLoop loop = loop_;
      loop.alpha_per_s = alpha;
      std::vector<std::string> row = {Fixed(alpha, 2)};
      for (const double delay_s : delays_s_) {
        loop.delay_s = delay_s;
        row.push_back(DescribeLargestGain(analysis::LargestStableObserverGain(loop)));
      }
      chart.push_back(row);
    }
    PrintTable(chart);
  }

  Json ToJson(std::complex<double> root) const {
    Json chart = Json::array();
    for (const double delay_s : delays_s_) {
      analysis::TruckLoop loop = loop_;
      loop.delay_s = delay_s;
      Json boundary = Json::array();
      for (const analysis::Gains& gains : analysis::StabilityBoundary(loop, 21)) {
        boundary.push_back({{"alpha_per_s", gains.alpha_per_s},
                            {"observer_gain_per_s", gains.observer_gain_per_s}});
      }
      chart.push_back({{"delay_s", delay_s}, {"boundary", boundary}});
    }
    return {{"stable", root.real() < 0},
            {"rightmost_real", root.real()},
            {"rightmost_imag", root.imag()},
            {"critical_delay_s", analysis::CriticalDelay(loop_).delay_s},
            {"largest_stable_observer_gain_per_s", analysis::LargestStableObserverGain(loop_)},
            {"delay_margin_s", Max(analysis::DelayMargin(loop_).delay_s, 0.0)},
            {"alpha_per_s", loop_.alpha_per_s},
            {"observer_gain_per_s", loop_.observer_gain_per_s},
            {"delay_s", loop_.delay_s},
            {"actuator_lag_s", loop_.actuator_lag_s},
            {"time_headway_s", loop_.time_headway_s},
            {"drag_per_m", loop_.drag_per_m},
            {"speed_mps", loop_.speed_mps},
            {"chart", chart}};
  }

  std::string Html(std::complex<double> root) const {
    report::Page page("Stability of the paper's policy");
    page.AddParagraph(Verdict(root));
    page.AddTable(Findings(root));
    page.AddFigure("The loop is stable below each line.",
                   {paper::StabilityChart(loop_, delays_s_)});
    return page.Html();
  }

  analysis::TruckLoop loop_;
  std::vector<double> delays_s_{paper::kChartDelaysS.begin(), paper::kChartDelaysS.end()};
  std::optional<std::string> report_;
};

const Registration<StabilityCommand> kStability(
    {"stability", "Says whether the paper's policy is stable with these gains and this delay",
     "safegap stability --alpha 0.25 --observer-gain 0.55 --delay 0.8\n"
     "safegap stability --delay 0.5 --headway 1.5 --report chart.html"});

}  // namespace
}  // namespace safegap::cli
