#include "client/command/calibrate/findings/timing.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "client/command/calibrate/statistics.h"

namespace safegap::calibrate {

Timing MeasureTiming(std::span<const Track> tracks) {
  constexpr double kNearlyAll = 0.99;
  // A step this many times the longest of nearly all is an outage. To declare it as the period
  // would cost margin at every other state.
  constexpr double kOutageRatio = 1.6;
  constexpr double kStampRoundingShare = 0.04;
  std::vector<double> steps;
  for (const Track& track : tracks) {
    for (std::size_t i = 1; i < track.size(); ++i) {
      steps.push_back(track[i].time_s - track[i - 1].time_s);
    }
  }
  if (steps.empty()) return {};
  const double median_s = Quantile(steps, 0.5);
  const double outage_s = kOutageRatio * Quantile(steps, kNearlyAll);
  Timing timing;
  double on_grid = 0;
  double single = 0;
  double single_s = 0;
  for (const double step_s : steps) {
    if (step_s > outage_s) {
      ++timing.outages;
    } else {
      timing.longest_step_s = std::max(timing.longest_step_s, step_s);
    }
    if (std::abs(std::remainder(step_s / median_s, 1)) > kStampRoundingShare) continue;
    ++on_grid;
    if (std::lround(step_s / median_s) != 1) continue;
    ++single;
    single_s += step_s;
  }
  const double nearly_all = kNearlyAll * static_cast<double>(steps.size());
  timing.usual_step_s = single_s / single;
  timing.on_grid = on_grid >= nearly_all;
  timing.even = single >= nearly_all;
  return timing;
}

}  // namespace safegap::calibrate
