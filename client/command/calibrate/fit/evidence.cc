#include "client/command/calibrate/fit/evidence.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "client/command/calibrate/statistics.h"

namespace safegap::calibrate {
namespace {

// Below this and the noise, a vehicle may have stood within the interval, whatever was commanded.
constexpr double kMovingMps = 0.5;
// A speed that changes faster was set, or the vehicle hit something.
constexpr double kBeyondTyresMps2 = 20;
// The first intervals of a stretch only tell of the road, so a shorter one adds nothing.
constexpr std::size_t kFewestIntervals = 5;

std::vector<Stretch> FindStretches(const Track& track, double settling_s, double noise_mps) {
  std::vector<Stretch> stretches;
  double settled_s = track[0].time_s + settling_s;
  std::size_t first = 0;
  for (std::size_t i = 1; i <= track.size(); ++i) {
    if (i < track.size()) {
      const Sample& before = track[i - 1];
      const Sample& now = track[i];
      if (now.disturbed) settled_s = now.time_s + settling_s;
      const double reach_mps = kBeyondTyresMps2 * (now.time_s - before.time_s) + 2 * noise_mps;
      if (before.time_s >= settled_s && std::abs(now.speed_mps - before.speed_mps) <= reach_mps &&
          std::min(before.speed_mps, now.speed_mps) > kMovingMps + noise_mps) {
        continue;
      }
    }
    while (first + 1 < i && track[first].bridged) ++first;
    if (i - 1 - first >= kFewestIntervals) stretches.push_back({first, i - 1});
    first = i;
  }
  return stretches;
}

}  // namespace

Evidence GatherEvidence(std::span<const Track> tracks, double settling_s) {
  constexpr double kNoiseDeviations = 4;
  std::vector<Series> speeds;
  for (const Track& track : tracks) {
    Series& series = speeds.emplace_back();
    for (const Sample& sample : track) {
      if (!sample.bridged && sample.speed_mps > kMovingMps) {
        series.push_back({sample.time_s, sample.speed_mps});
      }
    }
  }
  Evidence evidence;
  evidence.speed_deviation_mps = NoiseDeviation(speeds);
  for (const Track& track : tracks) {
    Trial trial{track,
                FindStretches(track, settling_s, kNoiseDeviations * evidence.speed_deviation_mps)};
    for (const auto [first, last] : trial.stretches) {
      evidence.intervals += last - first;
      evidence.duration_s += track[last].time_s - track[first].time_s;
      for (std::size_t i = first; i <= last; ++i) {
        evidence.top_speed_mps = std::max(evidence.top_speed_mps, track[i].speed_mps);
      }
    }
    if (!trial.stretches.empty()) evidence.trials.push_back(std::move(trial));
  }
  return evidence;
}

}  // namespace safegap::calibrate
