// Everything that the paper's page shows, computed.

#ifndef SAFEGAP_CLIENT_COMMAND_PAPER_RESULTS_H_
#define SAFEGAP_CLIENT_COMMAND_PAPER_RESULTS_H_

#include <array>
#include <vector>

#include "absl/status/statusor.h"
#include "client/command/drive/drive.h"
#include "client/command/report/envelope.h"
#include "core/analysis/examples.h"
#include "core/analysis/truck_loop.h"

namespace safegap::paper {

inline constexpr std::array kExample2Gains = {0.5, 1.0, 2.0, 5.0};
inline constexpr std::array kChartDelaysS = {0.4, 0.6, 0.8, 1.2, 1.6};
inline constexpr double kShownSigmaFadePerM = 0.5;
inline constexpr double kShownAlphaLimitMps = 5;

// Example 4 on a drive.
struct DelayedRun {
  report::Envelope grade_percent, lead_speed, speed, margin, input, disturbance, mismatch, estimate;
  report::Point lowest_margin{0, kInfinity};  // s, m
};

struct Results {
  analysis::ExampleRun example1;
  std::vector<analysis::ExampleRun> example2;  // for each of kExample2Gains
  std::vector<analysis::ExampleRun> example3;  // cases 1 to 6
  DelayedRun example4;
  analysis::TruckLoop example4_loop;
  analysis::ExampleRun fading_sigma;
  analysis::ExampleRun linear_alpha;
  analysis::ExampleRun limited_alpha;

  const analysis::ExampleRun& Case(int number) const { return example3[number - 1]; }
};

// Example 4 follows `drive`. OUT_OF_RANGE if that lasts more than a week.
absl::StatusOr<Results> ComputeResults(const drive::Drive& drive);

}  // namespace safegap::paper

#endif  // SAFEGAP_CLIENT_COMMAND_PAPER_RESULTS_H_
