#include "client/command/calibrate/tidy.h"

#include <algorithm>
#include <cmath>
#include <span>
#include <utility>

#include "client/command/calibrate/statistics.h"

namespace safegap::calibrate {
namespace {

// Smaller errors cost little if they are declared as noise.
constexpr double kLeastStrayMps = 0.2;
constexpr double kLeastStrayM = 0.5;
// An applied acceleration within this of what is expected is no override.
constexpr double kOverrideSlackMps2 = 0.1;

struct Readings {
  Series series;
  std::vector<Sample*> samples;
};

Readings ReadingsOf(Track& track, double Sample::*value, double Sample::*time = &Sample::time_s) {
  Readings readings;
  for (Sample& sample : track) {
    if (IsUnset(sample.*value)) continue;
    if (!readings.series.empty() && sample.*time <= readings.series.back().time_s) continue;
    readings.series.push_back({sample.*time, sample.*value});
    readings.samples.push_back(&sample);
  }
  return readings;
}

std::size_t DropStrays(const Readings& readings, double Sample::*value, double least) {
  const std::vector<std::size_t> strays = FindStrays(readings.series, least);
  for (const std::size_t i : strays) readings.samples[i]->*value = kUnset;
  return strays.size();
}

void MarkGapJumps(Track& track) {
  constexpr double kLeastJumpM = 1;  // as the filter has it
  constexpr double kJumpDeviations = 12;
  constexpr double kMostClosingMps2 = 20;
  constexpr double kLongestBlinkS = 0.55;
  const auto [gaps, samples] = ReadingsOf(track, &Sample::gap_m);
  const double least_m = kLeastJumpM + kJumpDeviations * NoiseDeviation({&gaps, 1});
  for (std::size_t i = 2; i < gaps.size(); ++i) {
    const double before_s = gaps[i - 1].time_s - gaps[i - 2].time_s;
    const double step_s = gaps[i].time_s - gaps[i - 1].time_s;
    // After a while without a gap, there is no telling whose the next one is.
    if (samples[i] != samples[i - 1] + 1 && step_s > kLongestBlinkS) samples[i]->new_lead = true;
    if (samples[i - 1]->new_lead) continue;
    const double expected_m = (gaps[i - 1].value - gaps[i - 2].value) * step_s / before_s;
    if (std::abs(gaps[i].value - gaps[i - 1].value - expected_m) >
        least_m + kMostClosingMps2 * step_s * (step_s + before_s) / 2) {
      samples[i]->new_lead = true;
    }
  }
}

void BridgeSpeeds(Track& track) {
  const auto is_whole = [](const Sample& sample) {
    return !IsUnset(sample.speed_mps) && !IsUnset(sample.command_mps2);
  };
  track.erase(track.begin(), std::ranges::find_if(track, is_whole));
  while (!track.empty() && IsUnset(track.back().speed_mps)) track.pop_back();
  for (std::size_t before = 0, i = 1; i < track.size(); ++i) {
    if (IsUnset(track[i].speed_mps)) continue;
    for (std::size_t j = before + 1; j < i; ++j) {
      track[j].bridged = true;
      track[j].speed_mps = std::lerp(
          track[before].speed_mps, track[i].speed_mps,
          (track[j].time_s - track[before].time_s) / (track[i].time_s - track[before].time_s));
    }
    before = i;
  }
}

std::vector<double> CommandsOf(const Track& track) {
  std::vector<double> commands(track.size());
  std::ranges::transform(track, commands.begin(), &Sample::command_mps2);
  return commands;
}

// The lowest and highest of the values of the samples in that time around the one at `i`.
std::pair<double, double> ExtremesAround(const Track& track, std::span<const double> values,
                                         std::size_t i, double before_s, double after_s) {
  const auto place = [&](double offset_s) {
    return std::ranges::lower_bound(track, track[i].time_s + offset_s, {}, &Sample::time_s) -
           track.begin();
  };
  const auto first = values.begin() + std::max<std::ptrdiff_t>(place(-before_s) - 1, 0);
  const auto end = values.begin() + std::min(place(after_s) + 1, std::ssize(values));
  const auto [low, high] = std::minmax_element(first, end);
  return {*low, *high};
}

// A caller may report what was applied all the time, or only during overrides. A short run of
// reports is one override, even where it happens to match the commands.
template <class Explains>
std::size_t MarkUnless(Track& track, const Explains& explains) {
  constexpr double kLongestOverrideS = 15;
  constexpr double kCreepingMps = 0.5;
  std::size_t marked = 0;
  const auto mark = [&](std::size_t i) {
    marked += std::exchange(track[i].disturbed, true) ? 0 : 1;
  };
  for (std::size_t first = 1, end = 1; first < track.size(); first = ++end) {
    bool overridden = false;
    for (; end < track.size() && !IsUnset(track[end].applied_mps2); ++end) {
      // A vehicle at rest may report that its brakes deliver nothing.
      if (track[end].speed_mps < kCreepingMps || explains(end)) continue;
      overridden = true;
      mark(end);
    }
    if (!overridden || track[end - 1].time_s - track[first].time_s > kLongestOverrideS) continue;
    for (std::size_t i = first; i < end; ++i) mark(i);
  }
  return marked;
}

}  // namespace

std::size_t Tidy(Track& track) {
  const std::size_t strays =
      DropStrays(ReadingsOf(track, &Sample::speed_mps), &Sample::speed_mps, kLeastStrayMps) +
      DropStrays(ReadingsOf(track, &Sample::gap_m), &Sample::gap_m, kLeastStrayM) +
      DropStrays(ReadingsOf(track, &Sample::lead_speed_mps, &Sample::lead_speed_time_s),
                 &Sample::lead_speed_mps, kLeastStrayMps);
  BridgeSpeeds(track);
  MarkGapJumps(track);
  double latest_mps2 = 0;
  for (std::size_t i = 0; i < track.size(); ++i) {
    if (!IsUnset(track[i].command_mps2)) {
      latest_mps2 = track[i].command_mps2;
    } else if (IsUnset(track[i].fallback_mps2)) {
      track[i].command_mps2 = latest_mps2;
      if (i + 1 < track.size()) track[i + 1].disturbed = true;
    }
  }
  return strays;
}

void ResolveRefusals(Track& track, bool fallback_applied) {
  for (std::size_t i = 1; i < track.size(); ++i) {
    if (IsUnset(track[i].fallback_mps2)) continue;
    track[i].command_mps2 = fallback_applied ? track[i].fallback_mps2 : track[i - 1].command_mps2;
  }
}

std::size_t MarkPlainOverrides(Track& track) {
  constexpr double kRecentS = 6;
  const std::vector<double> commands = CommandsOf(track);
  return MarkUnless(track, [&](std::size_t i) {
    const auto [low, high] = ExtremesAround(track, commands, i, kRecentS, 0);
    return track[i].applied_mps2 >= std::min(low, 0.0) - kOverrideSlackMps2 &&
           track[i].applied_mps2 <= std::max(high, 0.0) + kOverrideSlackMps2;
  });
}

Overrides MarkOverrides(const Model& model, Track& track) {
  constexpr double kTimingSlackS = 0.3;  // for a delay that varies
  std::vector<double> expected;
  for (const Push& push : Drive(model, track)) expected.push_back(push.delivered_mps2);
  const std::vector<double> commands = CommandsOf(track);
  const double reaction_s = model.delay_s + model.lag_s + kTimingSlackS;
  Overrides overrides;
  overrides.marked = MarkUnless(track, [&](std::size_t i) {
    const auto [low, high] = ExtremesAround(track, expected, i, kTimingSlackS, kTimingSlackS);
    const double applied = track[i].applied_mps2;
    const bool as_expected =
        applied >= low - kOverrideSlackMps2 && applied <= high + kOverrideSlackMps2;
    // The commands judge this, since weak brakes may have bent the model.
    const bool falls_short =
        applied < 0 && applied > ExtremesAround(track, commands, i, reaction_s, 0).first;
    if (falls_short && !as_expected) ++overrides.weak_braking;
    return as_expected || falls_short;
  });
  return overrides;
}

}  // namespace safegap::calibrate
