#include "client/command/calibrate/findings/lead.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "client/command/calibrate/fit/solver.h"

namespace safegap::calibrate {
namespace {

// With fewer, the largest error so far says little of the next.
constexpr std::size_t kFewestReadings = 30;
// Over this long, the speeds change by far more than their noise, and their integral drifts little.
constexpr double kBaselineS = 2;

// A state with a lead speed of the same moment.
struct Pair {
  double time_s;
  double gap_m;
  double speed_mps;
  double lead_speed_mps;
};

// The readings behind one lead.
struct Pursuit {
  Series lead_positions;
  Series lead_speeds;
  std::vector<Pair> pairs;
};

Pursuit Pursue(std::span<const Sample> samples) {
  constexpr double kSameMomentS = 1e-5;
  Pursuit pursuit;
  double travel_m = 0;
  for (std::size_t i = 0; i < samples.size(); ++i) {
    const Sample& now = samples[i];
    if (i > 0) {
      travel_m +=
          (now.speed_mps + samples[i - 1].speed_mps) / 2 * (now.time_s - samples[i - 1].time_s);
    }
    if (!IsUnset(now.gap_m)) pursuit.lead_positions.push_back({now.time_s, travel_m + now.gap_m});
    const double read_s = now.lead_speed_time_s;
    if (IsUnset(now.lead_speed_mps) || read_s < samples[0].time_s - kSameMomentS) continue;
    if (!pursuit.lead_speeds.empty() && read_s <= pursuit.lead_speeds.back().time_s) continue;
    pursuit.lead_speeds.push_back({read_s, now.lead_speed_mps});
    const auto then = std::ranges::lower_bound(samples, read_s - kSameMomentS, {}, &Sample::time_s);
    if (then != samples.end() && then->time_s <= read_s + kSameMomentS && !then->bridged) {
      pursuit.pairs.push_back({then->time_s, then->gap_m, then->speed_mps, now.lead_speed_mps});
    }
  }
  return pursuit;
}

// Running sums along pairs that follow each other closely, while both vehicles move.
struct Sums {
  double time_s;
  double unexplained_m;  // the gap, less the trapezoid rule's integral of the speeds
  // What may explain it: Euler steps, the rule's own error for each vehicle, and an offset between
  // the two speedometers.
  std::array<double, 4> causes;
};

std::vector<std::vector<Sums>> SumUp(const std::vector<Pair>& pairs, const Timing& timing) {
  constexpr double kMostStepsApart = 3.5;
  constexpr double kRollingMps = 1;
  std::vector<std::vector<Sums>> runs(1);
  double opened_m = 0;
  double stepped_m = 0;
  for (std::size_t i = 1; i + 1 < pairs.size(); ++i) {
    const auto& [before, now, after] = std::tie(pairs[i - 1], pairs[i], pairs[i + 1]);
    const double span_s = now.time_s - before.time_s;
    if (span_s > kMostStepsApart * timing.usual_step_s ||
        std::min(now.speed_mps, now.lead_speed_mps) < kRollingMps) {
      if (!runs.back().empty()) runs.emplace_back();
      continue;
    }
    const double opening = now.lead_speed_mps - now.speed_mps;
    const double opening_before = before.lead_speed_mps - before.speed_mps;
    const double step_s = timing.on_grid ? timing.usual_step_s : span_s;
    opened_m += (opening + opening_before) / 2 * span_s;
    stepped_m -= (opening - opening_before) * step_s;
    if (IsUnset(now.gap_m)) continue;
    const double bend = std::pow(timing.usual_step_s, 2) / (after.time_s - before.time_s);
    runs.back().push_back({now.time_s,
                           now.gap_m - opened_m,
                           {stepped_m, bend * (after.speed_mps - before.speed_mps),
                            bend * (after.lead_speed_mps - before.lead_speed_mps), now.time_s}});
  }
  return runs;
}

std::optional<Estimate> FitStepBias(const std::vector<std::vector<Sums>>& runs, double step_s) {
  constexpr double kFinestGapM = 1e-4;
  constexpr std::size_t kBaselinesInBlock = 3;
  const auto apart = static_cast<std::size_t>(std::ceil(kBaselineS / step_s));
  const auto errors = [&](const Numbers& weights) {
    Numbers errors_m;
    for (const std::vector<Sums>& run : runs) {
      for (std::size_t i = apart; i < run.size(); ++i) {
        double& error_m =
            errors_m.emplace_back(run[i].unexplained_m - run[i - apart].unexplained_m);
        for (std::size_t j = 0; j < weights.size(); ++j) {
          error_m -= weights[j] * (run[i].causes[j] - run[i - apart].causes[j]);
        }
      }
    }
    return errors_m;
  };
  Numbers weights(std::tuple_size_v<decltype(Sums::causes)>);
  // The scatter among fewer blocks would say nothing.
  if (errors(weights).size() < std::max(4 * kBaselinesInBlock * apart, kFewestReadings)) return {};
  weights = Minimize(errors, weights);
  const Covariance covariance(errors, weights, kBaselinesInBlock * apart, kFinestGapM);
  return Estimate::Around(weights[0], covariance.StandardError({1, 0, 0, 0}));
}

std::size_t CountReadings(const std::vector<Series>& series) {
  std::size_t count = 0;
  for (const Series& one : series) count += one.size();
  return count;
}

// The fastest change in that direction that the noise does not explain.
double Steepest(const std::vector<Series>& speeds, double sign, double noise_mps) {
  double steepest = 0;
  for (const Series& series : speeds) {
    for (std::size_t apart = 1; apart < series.size(); apart *= 2) {
      for (std::size_t i = apart; i < series.size(); ++i) {
        const Reading& before = series[i - apart];
        steepest = std::max(steepest, (sign * (series[i].value - before.value) - 2 * noise_mps) /
                                          (series[i].time_s - before.time_s));
      }
    }
  }
  return steepest;
}

// One vehicle's sensors may be worse than the others'.
double WorstDeviation(const std::vector<Series>& series) {
  constexpr std::size_t kEnoughAlone = 200;
  double worst = NoiseDeviation(series);
  for (const Series& one : series) {
    if (one.size() >= kEnoughAlone) worst = std::max(worst, NoiseDeviation({&one, 1}));
  }
  return worst;
}

}  // namespace

LeadFindings StudyLead(std::span<const Track> tracks, const Timing& timing) {
  std::vector<Series> positions;
  std::vector<Series> speeds;
  std::vector<std::vector<Sums>> runs;
  for (const Track& track : tracks) {
    for (auto first = track.begin(); first != track.end();) {
      const auto end = std::find_if(first + 1, track.end(), std::mem_fn(&Sample::new_lead));
      Pursuit pursuit = Pursue({first, end});
      positions.push_back(std::move(pursuit.lead_positions));
      speeds.push_back(std::move(pursuit.lead_speeds));
      std::ranges::move(SumUp(pursuit.pairs, timing), std::back_inserter(runs));
      first = end;
    }
  }
  LeadFindings found;
  found.step_bias = FitStepBias(runs, timing.usual_step_s);
  double gap_deviation = WorstDeviation(positions);
  double speed_deviation = WorstDeviation(speeds);
  if (found.step_bias) {
    // A restless lead looks like noise to each sensor alone, but not where the two agree.
    constexpr double kStepsOfSpeedNoiseInGap = 0.15;
    std::vector<Series> mismatches;
    for (const std::vector<Sums>& run : runs) {
      Series& series = mismatches.emplace_back();
      for (const Sums& sums : run) {
        series.push_back(
            {sums.time_s, sums.unexplained_m - found.step_bias->best * sums.causes[0]});
      }
    }
    const double mismatch_m = WorstDeviation(mismatches);
    gap_deviation = std::min(gap_deviation, mismatch_m);
    speed_deviation =
        std::min(speed_deviation, mismatch_m / (kStepsOfSpeedNoiseInGap * timing.usual_step_s));
  }
  if (CountReadings(positions) >= kFewestReadings) {
    found.gap_noise_m = NoiseBound(positions, gap_deviation);
  }
  if (CountReadings(speeds) >= kFewestReadings) {
    found.speed_noise_mps = NoiseBound(speeds, speed_deviation);
    found.brake_mps2 = Steepest(speeds, -1, *found.speed_noise_mps);
    found.accel_mps2 = Steepest(speeds, 1, *found.speed_noise_mps);
  }
  return found;
}

}  // namespace safegap::calibrate
