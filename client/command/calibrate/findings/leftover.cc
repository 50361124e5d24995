#include "client/command/calibrate/findings/leftover.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "client/command/calibrate/statistics.h"

namespace safegap::calibrate {
namespace {

// Over longer times a push cannot be told from a hill.
constexpr double kLongestGustS = 2;
// Long enough to average any noise away.
constexpr double kLongestMeanS = 16;

// One stretch of the evidence.
struct Remainder {
  Series speeds;  // less what the model has added to them
  // The most that delays which vary can have added to a speed, up to a little before and a little
  // after each reading.
  std::vector<double> slack_before_mps;
  std::vector<double> slack_after_mps;

  double Span(std::size_t from, std::size_t to) const {
    return speeds[to].time_s - speeds[from].time_s;
  }
  double Resistance(std::size_t from, std::size_t to) const {
    return (speeds[from].value - speeds[to].value) / Span(from, to);
  }
  double Doubt(std::size_t from, std::size_t to, double noise_mps) const {
    return (2 * noise_mps + slack_after_mps[to] - slack_before_mps[from]) / Span(from, to);
  }
};

std::vector<Remainder> Subtract(const Model& model, const Evidence& evidence, double jitter_s) {
  const auto steps = [&](double span_s) {
    return static_cast<std::size_t>(std::ceil(span_s / evidence.mean_step_s()));
  };
  std::vector<Remainder> remainders;
  for (const auto& [track, stretches] : evidence.trials) {
    const std::vector<Push> pushes = Drive(model, track);
    std::vector<double> slack_mps;
    slack_mps.reserve(pushes.size());
    for (const Push& push : pushes) {
      slack_mps.push_back((slack_mps.empty() ? 0 : slack_mps.back()) +
                          jitter_s * std::sqrt(push.switching));
    }
    for (const auto [first, last] : stretches) {
      Remainder& remainder = remainders.emplace_back();
      double added_mps = 0;
      for (std::size_t i = first; i <= last; ++i) {
        if (i > first) {
          added_mps += (pushes[i].delivered_mps2 - pushes[i].drag_mps2) *
                       (track[i].time_s - track[i - 1].time_s);
        }
        if (track[i].bridged) continue;
        remainder.speeds.push_back({track[i].time_s, track[i].speed_mps - added_mps});
        remainder.slack_before_mps.push_back(
            slack_mps[i - std::min(i, steps(jitter_s + model.lag_s))]);
        remainder.slack_after_mps.push_back(
            slack_mps[std::min(i + steps(jitter_s), track.size() - 1)]);
      }
    }
  }
  return remainders;
}

// Takes in the means over `length` intervals.
void Cover(const Remainder& remainder, std::size_t length, const Allowed& allowed, Leftover& left) {
  for (std::size_t to = length; to < remainder.speeds.size(); ++to) {
    const std::size_t from = to - length;
    const double mean = remainder.Resistance(from, to);
    const double doubt = remainder.Doubt(from, to, left.speed_noise_mps);
    left.least_resistance_mps2 = std::min(left.least_resistance_mps2, mean + doubt);
    left.most_resistance_mps2 = std::max(left.most_resistance_mps2, mean - doubt);
    if (allowed.net) {
      left.push_mps2 = std::max(left.push_mps2, std::abs(mean) - doubt);
    } else if (from >= length && (length == 1 || remainder.Span(from, to) <= kLongestGustS)) {
      const std::size_t start = from - length;
      const double change = std::abs(mean - remainder.Resistance(start, from)) - doubt -
                            remainder.Doubt(start, from, left.speed_noise_mps);
      left.push_mps2 = std::max(
          left.push_mps2, (change - allowed.road_rate_mps3 * remainder.Span(start, to) / 2) / 2);
    }
  }
}

}  // namespace

Leftover MeasureLeftover(const Fit& fit, const Evidence& evidence, const Allowed& allowed) {
  const std::vector<Remainder> remainders = Subtract(fit.model, evidence, allowed.jitter_s);
  std::vector<Series> speeds;
  speeds.reserve(remainders.size());
  for (const Remainder& remainder : remainders) speeds.push_back(remainder.speeds);
  // Noise can hide each gust from the means below, but not their number from the fit. What it takes
  // for a road that jumps about is gusts too, since no road does.
  Leftover left{.speed_noise_mps = NoiseBound(speeds, fit.model.speed_noise_mps * fit.scale),
                .push_mps2 = fit.scale * std::hypot(fit.model.gust_mps2,
                                                    fit.model.net ? 0 : fit.model.road_step_mps2)};
  const double longest = kLongestMeanS / evidence.mean_step_s();
  for (const Remainder& remainder : remainders) {
    for (std::size_t length = 1; static_cast<double>(length) <= longest; length *= 2) {
      Cover(remainder, length, allowed, left);
    }
  }
  return left;
}

Leftover Hull(const Leftover& a, const Leftover& b) {
  return {.speed_noise_mps = std::max(a.speed_noise_mps, b.speed_noise_mps),
          .push_mps2 = std::max(a.push_mps2, b.push_mps2),
          .least_resistance_mps2 = std::min(a.least_resistance_mps2, b.least_resistance_mps2),
          .most_resistance_mps2 = std::max(a.most_resistance_mps2, b.most_resistance_mps2)};
}

}  // namespace safegap::calibrate
