#include "client/command/calibrate/findings/identify.h"

#include <algorithm>
#include <cmath>

#include "base/status_macros.h"
#include "client/command/calibrate/findings/excitation.h"
#include "client/command/calibrate/findings/settle.h"
#include "client/command/calibrate/fit/reach.h"

namespace safegap::calibrate {
namespace {

// How long an unknown command is taken to act, until a fit says more.
constexpr double kUsualSettlingS = 3;
// After this many lags, under 1 % of a command is left.
constexpr double kLagsToSettle = 5;
// A delay that is spread evenly reaches 1.7 deviations. Commands that keep their order hide a part
// of its spread.
constexpr double kJitterDeviations = 2.3;
// A push that changes more slowly than this share of the declared rate is put down to the road.
// With all of it, a gust on top of a changing grade would not be covered.
constexpr double kRoadRateShare = 0.5;

bool HasRefusals(const std::vector<Track>& tracks) {
  return std::ranges::any_of(tracks, [](const Track& track) {
    return std::ranges::any_of(track, [](const Sample& s) { return !IsUnset(s.fallback_mps2); });
  });
}

// Nothing records whether the caller applied the fallbacks, but the speeds show it.
bool FallbacksWereApplied(std::vector<Track> tracks) {
  const auto misfit = [&](bool applied) {
    for (Track& track : tracks) ResolveRefusals(track, applied);
    const Evidence evidence = GatherEvidence(tracks, kUsualSettlingS);
    return CheckExcitation(evidence).ok() ? FitResponse(evidence).misfit : kInfinity;
  };
  return HasRefusals(tracks) && misfit(true) < misfit(false);
}

Limit LimitOf(const Fit& fit, const FitErrors& errors, Knob knob, double seen) {
  const double value = fit.model.*knob;
  if (std::isinf(value)) return {.found = std::nullopt, .seen = seen};
  // It was fitted by its logarithm.
  const double factor = std::exp(kErrorsCovered * errors.Of({knob}) / value);
  return {.found = Estimate{.low = value / factor, .best = value, .high = value * factor},
          .seen = seen};
}

// The same response as a config without Euler steps declares it.
void Glide(double step_s, Plant& plant) {
  const double lag_s = plant.lag_s.best;
  const double glide_s = lag_s > step_s ? -step_s / std::log1p(-step_s / lag_s) : 0;
  plant.lag_s =
      Estimate{.low = glide_s, .best = glide_s, .high = glide_s}.Widened(plant.lag_s.reach());
  const double sooner_s = std::max(lag_s, 0.0) - glide_s + step_s / 2;
  plant.reaction_s = {.low = plant.reaction_s.low - sooner_s,
                      .best = plant.reaction_s.best - sooner_s,
                      .high = plant.reaction_s.high - sooner_s};
  plant.undeclared_step_s = step_s;
}

Plant Describe(const Settled& settled, const Evidence& evidence, const Prior& prior,
               const Stepping& stepping) {
  const Fit& fit = settled.fit;
  const Model& model = fit.model;
  const FitErrors errors(fit, evidence);
  const auto estimate = [&](Knob knob, bool known) -> std::optional<Estimate> {
    if (!known) return std::nullopt;
    return Estimate::Around(model.*knob, errors.Of({knob}));
  };
  const Reach reach = ReachOf(model, evidence);
  const double jitter_s = kJitterDeviations * settled.jitter_s.value_or(0);
  const double road_rate_mps3 =
      kRoadRateShare * prior.config.disturbance_rate_bound_mps2 / prior.config.time_headway_s;
  Plant plant{.reaction_s = Estimate::Around(model.delay_s + model.lag_s,
                                             errors.Of({&Model::delay_s, &Model::lag_s})),
              .lag_s = Estimate::Around(model.lag_s, errors.Of({&Model::lag_s})),
              .jitter_s = jitter_s,
              .jitter_may_hide = !settled.jitter_s,
              .net = settled.net,
              .drag_per_m = estimate(&Model::drag_per_m, !settled.drag_is_open),
              .brake_share = estimate(&Model::brake_share, fit.IsFree(&Model::brake_share)),
              .engine_share = estimate(&Model::engine_share, fit.IsFree(&Model::engine_share)),
              .jerk_mps3 = LimitOf(fit, errors, &Model::jerk_mps3, reach.jerk_mps3),
              .brake_mps2 = LimitOf(fit, errors, &Model::brake_mps2, reach.brake_mps2),
              .engine_mps2 = LimitOf(fit, errors, &Model::engine_mps2, reach.engine_mps2),
              .power_w_per_kg = LimitOf(fit, errors, &Model::power_w_per_kg, reach.power_w_per_kg),
              .top_speed_mps = evidence.top_speed_mps,
              .leftover = MeasureLeftover(
                  fit, evidence,
                  {.net = settled.net, .road_rate_mps3 = road_rate_mps3, .jitter_s = jitter_s})};
  const bool gradual = model.lag_s > model.step_s || plant.jerk_mps3.found;
  if (model.step_s > 0 && !stepping.known && gradual) Glide(model.step_s, plant);
  return plant;
}

}  // namespace

absl::StatusOr<Identified> Identify(std::vector<Track> tracks, const Prior& prior,
                                    const Stepping& stepping) {
  Overrides overrides;
  const bool fallbacks_applied = FallbacksWereApplied(tracks);
  for (Track& track : tracks) {
    ResolveRefusals(track, fallbacks_applied);
    overrides.marked += MarkPlainOverrides(track);
  }
  Evidence evidence = GatherEvidence(tracks, kUsualSettlingS);
  SAFEGAP_RETURN_IF_ERROR(CheckExcitation(evidence));
  Fit fit = FitPlant(evidence, stepping);

  const std::size_t plain_overrides = overrides.marked;
  for (Track& track : tracks) overrides += MarkOverrides(fit.model, track);
  const double settling_s = fit.model.delay_s + kLagsToSettle * fit.model.lag_s;
  if (overrides.marked > plain_overrides || settling_s > kUsualSettlingS) {
    evidence = GatherEvidence(tracks, std::max(settling_s, kUsualSettlingS));
    SAFEGAP_RETURN_IF_ERROR(CheckExcitation(evidence));
    fit = FitPlant(evidence, stepping);
  }
  SAFEGAP_RETURN_IF_ERROR(CheckResponse(fit, evidence));
  const Plant plant = Describe(Settle(fit, evidence, prior), evidence, prior, stepping);
  return Identified{.plant = plant, .evidence = std::move(evidence), .overrides = overrides};
}

}  // namespace safegap::calibrate
