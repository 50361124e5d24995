#include "client/command/calibrate/findings/settle.h"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <vector>

#include "client/command/calibrate/findings/estimate.h"

namespace safegap::calibrate {
namespace {

// A share that is vaguer than this has hardly been used.
constexpr double kVaguestShare = 0.4;
// A drag that is vaguer than this, at the top speed, is no better than a preset's.
constexpr double kVaguestDragMps2 = 0.15;
// A stated time may be this far off without being wrong: every config's delay has that tolerance.
constexpr double kStatedSlackS = 0.01;

// Takes the plainer fit, unless the evidence refutes it.
bool Prefer(const Fit& plainer, const Evidence& evidence, Fit& fit) {
  const Fit improved = Improve(plainer, evidence);
  if (Refutes(fit, improved)) return false;
  fit = improved;
  return true;
}

Estimate EstimateOf(const Fit& fit, const Evidence& evidence, Knob knob) {
  return Estimate::Around(fit.model.*knob, FitErrors(fit, evidence).Of({knob}));
}

// Holds the delay or the lag. The other takes up the difference, if it is free.
void HoldTime(Knob knob, double value_s, const Evidence& evidence, Fit& fit) {
  const Knob other = knob == &Model::delay_s ? &Model::lag_s : &Model::delay_s;
  // A lag of up to a step is the same as none.
  const double least_s = knob == &Model::lag_s ? fit.model.step_s : 0;
  const double change_s = std::max(value_s, least_s) - std::max(fit.model.*knob, least_s);
  Fit held = fit.Holding(knob, value_s);
  if (fit.IsFree(other)) held.model.*other = std::max(held.model.*other - change_s, 0.0);
  if (!Prefer(held, evidence, fit) && std::abs(change_s) <= kStatedSlackS) {
    fit = Improve(held, evidence);
  }
}

// Over all the evidence, of the road and the drag together.
double MeanResistance(const Model& model, const Evidence& evidence) {
  double lost_mps = 0;
  for (const auto& [track, stretches] : evidence.trials) {
    const std::vector<Push> pushes = Drive(model, track);
    for (const auto [first, last] : stretches) {
      lost_mps += track[first].speed_mps - track[last].speed_mps;
      for (std::size_t i = first + 1; i <= last; ++i) {
        lost_mps += pushes[i].delivered_mps2 * (track[i].time_s - track[i - 1].time_s);
      }
    }
  }
  return lost_mps / evidence.duration_s;
}

// Returns whether accelerations are net. That drops the allowance for hills, so unless it was
// declared, the run must show that there is neither a road nor a drag.
bool SettleNet(const Evidence& evidence, const Prior& prior, Fit& fit) {
  // Any road resists by more, through its rolling resistance alone.
  constexpr double kLeastRollingMps2 = 0.03;
  // Gusts may leave this much in the mean of a short run.
  constexpr double kMostGustMeanMps2 = 0.1;
  if (prior.stated.has_net_acceleration() && !prior.stated.net_acceleration()) return false;
  if (std::abs(MeanResistance(fit.model, evidence)) > kMostGustMeanMps2) return false;
  Fit net = fit.Holding(&Model::drag_per_m, 0);
  if (prior.config.net_acceleration) return Prefer(net, evidence, fit);
  net.model.net = true;
  net = Improve(net, evidence);
  if (Refutes(fit, net)) return false;
  const Estimate drag = EstimateOf(Improve(net.Freeing(&Model::drag_per_m, 0), evidence), evidence,
                                   &Model::drag_per_m);
  if (std::max(-drag.low, drag.high) * std::pow(evidence.top_speed_mps, 2) > kLeastRollingMps2) {
    return false;
  }
  fit = net;
  return true;
}

void SettleShares(const Evidence& evidence, Fit& fit) {
  // Both are judged first. One that is held would make the other look better known than it is.
  const FitErrors errors(fit, evidence);
  const std::size_t free = fit.free.size();
  for (const Knob share : {&Model::brake_share, &Model::engine_share}) {
    const Estimate estimate = Estimate::Around(fit.model.*share, errors.Of({share}));
    if (estimate.reach() > kVaguestShare && estimate.Holds(1)) fit = fit.Holding(share, 1);
  }
  if (fit.free.size() < free) fit = Improve(fit, evidence);
}

std::optional<double> SettleJitter(const Evidence& evidence, Fit& fit) {
  // A delay that varies by this much would need a tolerance of a tenth of a second.
  constexpr double kTellingJitterS = 0.05;
  const Fit free = fit;
  if (!Prefer(fit.Holding(&Model::delay_jitter_s, 0), evidence, fit)) {
    return fit.model.delay_jitter_s * fit.scale;
  }
  const Fit jittery =
      Judge(fit.Holding(&Model::delay_jitter_s, kTellingJitterS / fit.scale), evidence);
  if (!Refutes(free, jittery)) return std::nullopt;
  return free.model.delay_jitter_s * free.scale;
}

// Returns whether the data leaves it open.
bool SettleDrag(const Evidence& evidence, const Prior& prior, Fit& fit) {
  const double declared = prior.config.drag_per_m;
  const Estimate drag = EstimateOf(fit, evidence, &Model::drag_per_m);
  const bool vague = drag.reach() * std::pow(evidence.top_speed_mps, 2) > kVaguestDragMps2;
  if ((vague || prior.stated.has_drag_per_m()) && drag.Holds(declared)) {
    fit = Improve(fit.Holding(&Model::drag_per_m, declared), evidence);
    return vague;
  }
  if (prior.stated.has_drag_per_m()) {
    Prefer(fit.Holding(&Model::drag_per_m, declared), evidence, fit);
  }
  return false;
}

}  // namespace

Settled Settle(Fit fit, const Evidence& evidence, const Prior& prior) {
  const v1::VehicleConfig& stated = prior.stated;
  const bool net = SettleNet(evidence, prior, fit);
  const bool drag_is_open = !net && SettleDrag(evidence, prior, fit);
  for (const auto& [limit, declared, is_stated] :
       {std::tuple{&Model::jerk_mps3, prior.config.max_jerk_mps3, stated.has_max_jerk_mps3()},
        {&Model::power_w_per_kg, prior.config.max_power_w_per_kg,
         stated.has_max_power_w_per_kg()}}) {
    if (!IsUnset(declared) && (is_stated || !fit.IsFree(limit))) {
      Prefer(fit.Holding(limit, declared), evidence, fit);
    }
  }
  if (stated.has_actuator_lag_s()) HoldTime(&Model::lag_s, stated.actuator_lag_s(), evidence, fit);
  if (stated.has_delay_s()) HoldTime(&Model::delay_s, stated.delay_s(), evidence, fit);
  // A lag that does not show is taken for delay, which is the slower of the two.
  if (fit.IsFree(&Model::lag_s) &&
      EstimateOf(fit, evidence, &Model::lag_s).low <= fit.model.step_s + kStatedSlackS) {
    HoldTime(&Model::lag_s, 0, evidence, fit);
  }
  SettleShares(evidence, fit);
  const std::optional<double> jitter_s = SettleJitter(evidence, fit);
  return {.fit = fit, .drag_is_open = drag_is_open, .net = net, .jitter_s = jitter_s};
}

}  // namespace safegap::calibrate
