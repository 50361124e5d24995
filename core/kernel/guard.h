// The guarded policy: the lowest of what comfort, a floor and the hold allow. The floors alone
// carry the promises.

#ifndef SAFEGAP_CORE_KERNEL_GUARD_H_
#define SAFEGAP_CORE_KERNEL_GUARD_H_

#include "core/kernel/comfort.h"
#include "core/kernel/hold.h"

namespace safegap::kernel {

// A lead that slows less than this counts as keeping its speed.
inline constexpr double kSteadyLeadMps2 = 0.5;

// What the guard carries from one state to the next.
template <class R>
struct GuardMode {
  Mask<R> safe;            // h is proven to stay at or above 0
  Mask<R> collision_free;  // the gap is
  Mask<R> reopening;       // the floor guards against collision alone
  Hold<R> hold;
};

template <class R>
struct GuardDecision {
  Ceiling<R> ceiling;
  GuardMode<R> mode;
};

// A comfort ceiling above a floor, which may ask for more than the brakes have.
template <class R>
struct Plan {
  // As a command.
  Ceiling<R> Lowest(const Config& c) const {
    const R comfortable = CommandDeliveringAbout(c, comfort.accel);
    const R full_braking = -c.max_brake_mps2;
    return Ceiling<R>::Choose(floor.accel < Max(comfortable, full_braking),
                              {Max(floor.accel, full_braking), floor.code},
                              {comfortable, comfort.code});
  }

  Ceiling<R> comfort;
  Ceiling<R> floor;
};

// Behind a lead that started inside the margin: avoid a collision, and open the gap gently.
template <class R>
Plan<R> ReopeningPlan(const Parameters& p, const Situation<R>& now, const Forecast<R>& forecast,
                      const Floor<R>& floor, const Ceiling<R>& comfort, Mask<R> pulling_away) {
  Ceiling<R> gentle = ReopeningCeiling(p, now, forecast, comfort, pulling_away);
  R largest = floor.LargestCommandShortOfCollision(now.lead.speed_low_mps);
  if (const Mask<R> graced = now.grace_s > 0.0; Any(graced)) {
    // The grace is used to fall back, so that its end brings no jolt.
    gentle.Lower(Select(graced, Max(largest, forecast.cruise - kGentleBrakeMps2), R(kInfinity)),
                 Constraint::kReopening);
    const R in_grace = floor.LargestCommandShortOfCollision(now.lead.speed_low_mps, now.grace_s);
    largest = Select(graced, Max(largest, in_grace), largest);
  }
  largest = Select(now.lead.gap_low_m > 0.0, largest, R(-kInfinity));
  return {.comfort = gentle, .floor = {largest, Code(Constraint::kCollisionFloor)}};
}

// `before.safe` and `before.collision_free` say that the previous answer's proofs still stand.
// `before.reopening` says that the floor on h may be given up: it has not been met since the lead
// came or h was redefined.
template <class R, class Commands>
GuardDecision<R> Guard(const Parameters& p, const Situation<R>& now, const Commands& commands,
                       const GuardMode<R>& before, Mask<R> has_lead) {
  const Config& c = p.config();
  const double rounding_room = p.constants().rounding_room;
  const LeadTrack<R>& lead = now.lead;
  const bool unproven = Any(has_lead && !before.safe);
  const Forecast<R> forecast = unproven || c.actuator_lag_s > 0
                                   ? ForecastDelay<false>(p, now, commands, unproven)
                                   : ForecastDelay<true>(p, now, commands, false);
  const Floor<R> floor(p, now, forecast);
  Plan<R> plan{.comfort = ComfortCeiling(p, now, forecast, floor),
               .floor = {floor.LargestCommand(lead.speed_low_mps), Code(Constraint::kFloor)}};

  // Where the previous proof stands, it covers the delay, and full braking is the future it proved.
  Mask<R> safe = before.safe && Margin(c, lead.gap_high_m, now.speed - c.speed_noise_mps) >= 0.0;
  Mask<R> collision_free = before.collision_free && lead.gap_high_m >= 0.0;
  Mask<R> reopening = before.reopening && has_lead;
  if (unproven) {
    const Mask<R> finds_command = plan.floor.accel >= -c.max_brake_mps2;
    const Mask<R> proven = !before.safe && finds_command && forecast.lowest_margin >= rounding_room;
    const Mask<R> pulling_away = lead.speed_low_mps > 0.0 && lead.speed_mps >= now.speed &&
                                 lead.accel_mps2 > -kSteadyLeadMps2;
    const Plan<R> gentle = ReopeningPlan(p, now, forecast, floor, plan.comfort, pulling_away);
    // Take the guarantee as soon as it can be had, unless waiting may get it without a jolt: the
    // lead is pulling away, or its jump may prove to be a stray reading.
    const R accel = plan.Lowest(c).accel;
    const Mask<R> smooth = accel >= Min(gentle.Lowest(c).accel, R(c.max_accel_mps2)) ||
                           accel >= forecast.cruise - kGentleBrakeMps2;
    reopening = reopening && !(proven && (smooth || !(pulling_away || now.lead_jumped)));
    plan = {.comfort = Ceiling<R>::Choose(reopening, gentle.comfort, plan.comfort),
            .floor = Ceiling<R>::Choose(reopening, gentle.floor, plan.floor)};
    safe = safe || (proven && !reopening);
    // Under the floor on h, the answer is no larger than the collision floor, or is safe by itself.
    collision_free = collision_free ||
                     (!before.safe && forecast.lowest_gap >= rounding_room &&
                      (gentle.floor.accel >= -c.max_brake_mps2 || (finds_command && !reopening)));
  }

  Ceiling<R> ceiling = plan.Lowest(c);
  const R net_accel = Min(plan.comfort.accel, plan.floor.accel) - forecast.cruise;
  const Hold<R> hold = UpdateHold(p, now, forecast, net_accel, before.hold, ceiling);
  return {.ceiling = ceiling,
          .mode = {.safe = has_lead && safe,
                   .collision_free = has_lead && (safe || collision_free),
                   .reopening = reopening,
                   .hold = hold}};
}

}  // namespace safegap::kernel

#endif  // SAFEGAP_CORE_KERNEL_GUARD_H_
