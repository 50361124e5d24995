// The stable gains for several delays, as a plot.

#ifndef SAFEGAP_CLIENT_COMMAND_REPORT_PAPER_STABILITY_CHART_H_
#define SAFEGAP_CLIENT_COMMAND_REPORT_PAPER_STABILITY_CHART_H_

#include <vector>

#include "client/command/report/plot.h"
#include "core/analysis/truck_loop.h"

namespace safegap::paper {

// The edge of the stable region in (α, k_b) for each delay, with the region for the loop's own
// delay shaded and its gains marked.
report::Plot StabilityChart(const analysis::TruckLoop& loop, const std::vector<double>& delays_s);

}  // namespace safegap::paper

#endif  // SAFEGAP_CLIENT_COMMAND_REPORT_PAPER_STABILITY_CHART_H_
