// The guarded policy. The floor alone carries the guarantee; everything else here only lowers u
// further, for comfort, or applies while nothing is promised.

#ifndef SAFEGAP_CORE_KERNEL_GUARD_H_
#define SAFEGAP_CORE_KERNEL_GUARD_H_

#include "core/kernel/floor.h"
#include "core/kernel/hold.h"

namespace safegap::kernel {

// Below this speed σ and the reserve fade, so that the vehicle closes up to a standing lead.
inline constexpr double kFadeSpeedMps = 5;
inline constexpr double kStandingReserveShare = 0.3;
// Behind a new lead that is too close, h is asked to grow no faster than this.
inline constexpr double kReopeningRateMps = 2;
// The hardest net braking behind such a lead while it pulls away.
inline constexpr double kGentleBrakeMps2 = 1.5;

// What the guard carries from one state to the next.
template <class R>
struct GuardMode {
  Mask<R> safe;       // h is proven to stay at or above 0
  Mask<R> reopening;  // the floor guards against collision alone
  Hold<R> hold;
};

template <class R>
struct GuardDecision {
  Ceiling<R> ceiling;
  GuardMode<R> mode;
};

// The paper's condition on the predicted state, and the gradual approach to the floor.
template <class R>
Ceiling<R> ComfortCeiling(const Parameters& p, const Situation<R>& now, const Forecast<R>& forecast,
                          const Floor<R>& floor) {
  const Config& c = p.config();
  const LeadTrack<R>& lead = now.lead;
  const R speed = forecast.expected_speed;
  const R fade = Min(speed * (1 / kFadeSpeedMps), R(1.0));
  const R lead_accel = Min(lead.accel_mps2, R(0.0));
  const auto lead_speed_after = [&](double ahead) {
    return Max(lead.speed_mps + lead_accel * ahead, R(0.0));
  };

  const double ahead = c.delay_s + c.actuator_lag_s;
  const R lead_speed = lead_speed_after(ahead);
  const R gap = 0.5 * (lead.gap_low_m + lead.gap_high_m + (lead.speed_mps + lead_speed) * ahead) -
                forecast.expected_travel;
  Ceiling<R> ceiling{BarrierAccel(p, Margin(c, gap, speed), speed, lead_speed,
                                  now.observer.estimate, fade * c.sigma_mps),
                     Code(Constraint::kBarrier)};

  // Steer toward the speed that the floor will allow one time constant from now. To first order
  // that is the barrier condition on the floor's own margin.
  const double rate = p.constants().approach_rate;
  const R later = lead_speed_after(1 / rate);
  const R reserve =
      c.floor_reserve_m * (kStandingReserveShare + (1 - kStandingReserveShare) * fade);
  const R opening = (0.5 * (lead.speed_mps + later) - speed) * (1 / rate);
  const R allowed = floor.SpeedLimit(c.standstill_gap_m, c.time_headway_s,
                                     Max(later - lead.speed_doubt_mps, R(0.0)), opening - reserve);
  ceiling.Lower(forecast.cruise + rate * (allowed - floor.EndSpeed(forecast.cruise)),
                Constraint::kApproach);
  return ceiling;
}

// Behind a lead that started inside the margin: avoid a collision, and open the gap gently.
template <class R>
Ceiling<R> ReopeningCeiling(const Parameters& p, const Situation<R>& now,
                            const Forecast<R>& forecast, const Floor<R>& floor,
                            const Ceiling<R>& comfort, Mask<R> pulling_away) {
  const Config& c = p.config();
  // A lead that brakes will be slower by the time that the vehicle has followed suit.
  const double response_s = c.delay_s + c.actuator_lag_s + c.time_headway_s;
  const R lead_speed = now.lead.speed_mps + Min(now.lead.accel_mps2, R(0.0)) * response_s;
  const R gentle = CommandDeliveringAbout(
      c, forecast.cruise + (lead_speed - forecast.expected_speed - kReopeningRateMps) *
                               p.constants().inverse_headway);
  Ceiling<R> ceiling =
      Ceiling<R>::Choose(comfort.accel < gentle, {gentle, Code(Constraint::kReopening)}, comfort);
  ceiling.Lower(Max(floor.LargestCommand(0, 0, now.lead.speed_low_mps), R(-c.max_brake_mps2)),
                Constraint::kCollisionFloor);
  const R hardest = CommandDeliveringAbout(c, forecast.cruise - kGentleBrakeMps2);
  return Ceiling<R>::Choose(pulling_away && ceiling.accel < hardest,
                            {hardest, Code(Constraint::kReopening)}, ceiling);
}

// `before.safe` says that the previous answer's proof still stands. `before.reopening` says that
// the floor on h may be given up: it has not been met since the lead or the config last changed.
template <class R, class Commands>
GuardDecision<R> Guard(const Parameters& p, const Situation<R>& now, const Commands& commands,
                       const GuardMode<R>& before, Mask<R> has_lead) {
  const Config& c = p.config();
  const Parameters::Constants& k = p.constants();
  const LeadTrack<R>& lead = now.lead;
  const bool unproven = Any(has_lead && !before.safe);
  const Forecast<R> forecast = unproven || c.actuator_lag_s > 0
                                   ? ForecastDelay<false>(p, now, commands, unproven)
                                   : ForecastDelay<true>(p, now, commands, false);
  const Floor<R> floor(p, now, forecast);

  const R largest = floor.LargestCommand(c.standstill_gap_m, c.time_headway_s, lead.speed_low_mps);
  // Where the previous proof stands, it covers the delay, and full braking is the future it proved.
  const Mask<R> still_safe =
      before.safe && Margin(c, lead.gap_high_m, now.speed - c.speed_noise_mps) >= 0.0;
  const Mask<R> proven =
      !before.safe && largest >= -c.max_brake_mps2 && forecast.lowest_margin >= k.rounding_room;

  Ceiling<R> comfort = ComfortCeiling(p, now, forecast, floor);
  const R net_accel = Min(comfort.accel, largest) - forecast.cruise;
  comfort.accel = CommandDeliveringAbout(c, comfort.accel);
  const Hold<R> hold = UpdateHold(p, now, forecast, net_accel, before.hold, comfort);

  Ceiling<R> ceiling =
      Ceiling<R>::Choose(largest < Max(comfort.accel, R(-c.max_brake_mps2)),
                         {Max(largest, R(-c.max_brake_mps2)), Code(Constraint::kFloor)}, comfort);
  Mask<R> reopening = before.reopening && has_lead;
  if (Any(reopening)) {
    const Mask<R> pulling_away =
        lead.speed_low_mps > 0.0 && lead.speed_mps >= now.speed && lead.accel_mps2 > -0.5;
    const Ceiling<R> gentle = ReopeningCeiling(p, now, forecast, floor, comfort, pulling_away);
    // Take the guarantee as soon as it can be had, unless waiting gets it without a jolt.
    const Mask<R> smooth = ceiling.accel >= Min(gentle.accel, R(c.max_accel_mps2)) ||
                           ceiling.accel >= forecast.cruise - kGentleBrakeMps2;
    reopening = reopening && !(proven && (smooth || !pulling_away));
    ceiling = Ceiling<R>::Choose(reopening, gentle, ceiling);
  }
  return {ceiling, {has_lead && !reopening && (still_safe || proven), reopening, hold}};
}

}  // namespace safegap::kernel

#endif  // SAFEGAP_CORE_KERNEL_GUARD_H_
