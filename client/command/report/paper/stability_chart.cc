#include "client/command/report/paper/stability_chart.h"

#include "absl/strings/str_format.h"

namespace safegap::paper {
namespace {

std::vector<report::Point> EdgeAt(analysis::TruckLoop loop, double delay_s) {
  loop.delay_s = delay_s;
  std::vector<report::Point> edge;
  for (const analysis::Gains& gains : analysis::StabilityBoundary(loop, 61)) {
    edge.push_back({gains.alpha_per_s, gains.observer_gain_per_s});
  }
  return edge;
}

}  // namespace

report::Plot StabilityChart(const analysis::TruckLoop& loop, const std::vector<double>& delays_s) {
  report::Plot plot{.x_label = "α (1/s)", .y_label = "observer gain k_b (1/s)", .height = 420};
  double reach = Max(loop.alpha_per_s, loop.observer_gain_per_s);
  for (const double delay_s : delays_s) {
    const std::vector<report::Point> edge = EdgeAt(loop, delay_s);
    const bool all = delay_s < analysis::CriticalDelay(loop).delay_s;
    const char* note = !edge.empty() ? "" : all ? " (no edge)" : " (none stable)";
    plot.lines.push_back({absl::StrFormat("delay %g s%s", delay_s, note), edge,
                          static_cast<int>(plot.lines.size())});
    if (!edge.empty()) reach = Max(reach, edge.front().y);
  }
  if (std::vector<report::Point> own = EdgeAt(loop, loop.delay_s); !own.empty()) {
    own.push_back({0, 0});
    plot.areas.push_back({absl::StrFormat("stable at %g s", loop.delay_s), own});
  }
  plot.marks.push_back(
      {absl::StrFormat("α = %g/s, k_b = %g/s", loop.alpha_per_s, loop.observer_gain_per_s),
       {loop.alpha_per_s, loop.observer_gain_per_s}});
  plot.x_range = plot.y_range = report::Interval{0, 1.05 * reach};
  return plot;
}

}  // namespace safegap::paper
