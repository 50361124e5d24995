#include "client/command/calibrate/fit/search.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "client/command/calibrate/fit/reach.h"

namespace safegap::calibrate {
namespace {

constexpr double kLongestDelayS = 5;  // that a config can declare
constexpr double kDelayGridS = 0.1;
// The solver finds its way from this far.
constexpr double kNearbyDelayS = 0.7;
// A limit that never takes off this much is more likely a gust.
constexpr double kLeastCutMps2 = 0.1;
// Where the solver starts from.
constexpr double kShortLagS = 0.08;
constexpr double kLongLagS = 0.4;
constexpr double kHighDragPerM = 0.001;

Fit Better(Fit a, Fit b) { return b.misfit < a.misfit ? std::move(b) : std::move(a); }

// The best delay of a grid, at least that far from the fit's, with all else as it is.
Fit ScanDelays(const Fit& fit, const Evidence& evidence, double least_change_s) {
  Fit best = fit;
  best.misfit = kInfinity;
  for (int i = 0; i * kDelayGridS <= kLongestDelayS; ++i) {
    if (std::abs(i * kDelayGridS - fit.model.delay_s) < least_change_s) continue;
    best = Better(best, Judge(fit.Freeing(&Model::delay_s, i * kDelayGridS), evidence));
  }
  return best;
}

// With another lag, and the same sum of delay and lag as far as may be.
Fit WithLag(const Fit& fit, double lag_s) {
  Fit other = fit;
  other.model.lag_s = lag_s;
  other.model.delay_s = std::max(fit.model.delay_s + fit.model.lag_s - lag_s, 0.0);
  return other;
}

Fit ImproveFromTwoLags(const Fit& fit, const Evidence& evidence) {
  return Better(Improve(fit, evidence), Improve(WithLag(fit, kLongLagS), evidence));
}

Fit FirstGuess(const Evidence& evidence) {
  constexpr double kFineNoiseMps = 1e-3;
  return {.model = {.lag_s = kShortLagS,
                    .drag_per_m = kHighDragPerM / 2,
                    .speed_noise_mps = std::max(evidence.speed_deviation_mps, kFineNoiseMps)},
          .free = {&Model::delay_s, &Model::lag_s}};
}

// Steps of this length give the response of a glide that starts half a step sooner.
Fit WithStep(Fit fit, double step_s) {
  Model& model = fit.model;
  const double shift_s = (step_s - model.step_s) / 2;
  model.lag_s = std::max(model.lag_s + shift_s, step_s);
  model.delay_s = std::max(model.delay_s + shift_s, 0.0);
  model.step_s = step_s;
  return fit;
}

Fit ChooseStepping(const Fit& fit, const Evidence& evidence, const Stepping& stepping) {
  if (stepping.step_s == 0) return fit;
  const bool steps = fit.model.step_s > 0;
  Fit stepped = steps ? fit : Improve(WithStep(fit, stepping.step_s), evidence);
  if (stepping.known) return stepped;
  if (!steps && !Refutes(stepped, fit)) return fit;
  // The steps may have won only by the solver's second try.
  const Fit gliding = Improve(WithStep(stepped, 0), evidence);
  return Refutes(stepped, gliding) ? stepped : gliding;
}

double LargestDifference(const Model& a, const Model& b, const Evidence& evidence) {
  double largest = 0;
  for (const auto& [track, stretches] : evidence.trials) {
    const std::vector<Push> ours = Drive(a, track);
    const std::vector<Push> theirs = Drive(b, track);
    for (const auto [first, last] : stretches) {
      for (std::size_t i = first + 1; i <= last; ++i) {
        largest = std::max(largest, std::abs(ours[i].delivered_mps2 - theirs[i].delivered_mps2));
      }
    }
  }
  return largest;
}

// The fit with one more limit, if that limit matters. `reach` is where it would start to.
std::optional<Fit> TryLimit(const Fit& fit, const Evidence& evidence, Knob limit, double reach) {
  if (fit.IsFree(limit) || reach <= 0) return std::nullopt;
  // Without the limit, a longer lag, other shares and more drag may have stood in for it.
  Fit fresh = fit;
  if (limit == &Model::jerk_mps3) {
    fresh.model.lag_s = std::max(fit.model.lag_s / 2, fit.model.step_s);
  }
  if (limit == &Model::jerk_mps3 || limit == &Model::brake_mps2) fresh.model.brake_share = 1;
  if (limit != &Model::brake_mps2) fresh.model.engine_share = 1;
  fresh.model.drag_per_m = std::clamp(fit.model.drag_per_m, 0.0, kHighDragPerM);
  const auto improve_from = [&](const Fit& base) {
    Fit start = base;
    start.misfit = kInfinity;
    for (const double share : {0.15, 0.25, 0.35, 0.5, 0.65, 0.8, 0.9}) {
      start = Better(start, Judge(base.Freeing(limit, share * reach), evidence));
    }
    return Improve(start, evidence);
  };
  Fit limited = improve_from(fit);
  if (LargestDifference(fit.model, fresh.model, evidence) > kLeastCutMps2) {
    limited = Better(limited, improve_from(fresh));
  }
  const Model unlimited = limited.Holding(limit, kInfinity).model;
  if (LargestDifference(limited.model, unlimited, evidence) < kLeastCutMps2) return std::nullopt;
  return limited;
}

Fit ChooseWhatIsCut(const Fit& fit, const Evidence& evidence) {
  Fit other = fit;
  other.model.cuts_commands = !fit.model.cuts_commands;
  if (LargestDifference(fit.model, other.model, evidence) < kLeastCutMps2 / 10) return fit;
  return Better(fit, Improve(other, evidence));
}

// An early limit may have stood in for a later one.
Fit DropIdleLimits(Fit fit, const Evidence& evidence) {
  for (const Knob limit :
       {&Model::jerk_mps3, &Model::brake_mps2, &Model::engine_mps2, &Model::power_w_per_kg}) {
    if (!fit.IsFree(limit)) continue;
    const Fit without = Improve(fit.Holding(limit, kInfinity), evidence);
    if (!Refutes(fit, without)) fit = without;
  }
  return fit;
}

Fit FitLimits(Fit fit, const Evidence& evidence, const Stepping& stepping) {
  fit = ChooseStepping(ChooseWhatIsCut(fit, evidence), evidence, stepping);
  while (true) {
    const Reach reach = ReachOf(fit.model, evidence);
    Fit best = fit;
    for (const auto& [limit, most] : {std::pair{&Model::jerk_mps3, reach.jerk_mps3},
                                      {&Model::brake_mps2, reach.brake_mps2},
                                      {&Model::engine_mps2, reach.engine_mps2},
                                      {&Model::power_w_per_kg, reach.power_w_per_kg}}) {
      if (auto limited = TryLimit(fit, evidence, limit, most)) best = Better(best, *limited);
    }
    if (!Refutes(best, fit)) break;
    best = ImproveFromTwoLags(best, evidence);
    fit = ChooseStepping(ChooseWhatIsCut(best, evidence), evidence, stepping);
  }
  return DropIdleLimits(fit, evidence);
}

}  // namespace

Fit FitResponse(const Evidence& evidence) {
  Fit fit = FirstGuess(evidence);
  fit.free.insert(fit.free.end(), {&Model::drag_per_m, &Model::delay_jitter_s});
  // Commands of the wrong sign would otherwise pass for a delay of half a wave.
  const Fit reversed = fit.Holding(&Model::brake_share, -1).Holding(&Model::engine_share, -1);
  const Fit start = Better(ScanDelays(fit, evidence, 0), ScanDelays(reversed, evidence, 0));
  fit = ImproveFromTwoLags(start, evidence);
  fit.free.insert(fit.free.end(), {&Model::brake_share, &Model::engine_share});
  fit = Improve(fit, evidence);
  // The noise and the shares are now known, and may favour another delay.
  return Better(fit, Improve(ScanDelays(fit, evidence, kDelayGridS), evidence));
}

Fit FitPlant(const Evidence& evidence, const Stepping& stepping) {
  constexpr double kSuspectJitterS = 0.01;
  Fit fit = FitLimits(FitResponse(evidence), evidence, stepping);
  if (fit.model.delay_jitter_s * fit.scale < kSuspectJitterS) return fit;
  // A delay that varies excuses errors wherever the command changes, and so may have hidden a
  // limit. So look for limits in the plainest plant too.
  Fit plain = ScanDelays(FirstGuess(evidence).Holding(&Model::delay_jitter_s, 0), evidence, 0);
  plain = FitLimits(ImproveFromTwoLags(plain, evidence), evidence, stepping);
  plain.free.insert(plain.free.end(),
                    {&Model::drag_per_m, &Model::brake_share, &Model::engine_share});
  plain = FitLimits(Improve(plain, evidence), evidence, stepping);
  plain = Improve(plain.Freeing(&Model::delay_jitter_s, kSuspectJitterS), evidence);
  return Better(fit, DropIdleLimits(plain, evidence));
}

bool HasRivalDelay(const Fit& fit, const Evidence& evidence) {
  const Fit rival = Improve(ScanDelays(fit, evidence, 2 * kNearbyDelayS), evidence);
  const auto reaction_s = [](const Fit& of) { return of.model.delay_s + of.model.lag_s; };
  return std::abs(reaction_s(rival) - reaction_s(fit)) > kNearbyDelayS && !Refutes(fit, rival);
}

}  // namespace safegap::calibrate
