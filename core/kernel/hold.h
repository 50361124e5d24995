// Holds a vehicle behind a standing lead, on any declared grade, until that lead moves off. It only
// ever lowers u, so the guarantee does not depend on it.

#ifndef SAFEGAP_CORE_KERNEL_HOLD_H_
#define SAFEGAP_CORE_KERNEL_HOLD_H_

#include "core/kernel/forecast.h"

namespace safegap::kernel {

// A vehicle this slow is held, if it has no wish to speed up and its lead may be standing.
inline constexpr double kHoldSpeedMps = 0.15;
inline constexpr double kStandingLeadMps = 0.05;
inline constexpr double kNoWishMps2 = 0.05;
// It is released once the lead, stopping briskly, would end this much farther off: more than a
// lead that only rolls a metre.
inline constexpr double kReleaseGapM = 1.3;
inline constexpr double kBriskStopMps2 = 2;
// What the holding brake has to spare on the steepest road, and how fast it comes and goes.
inline constexpr double kHoldBrakeMps2 = 0.1;
inline constexpr double kApplyJerkMps3 = 1;
inline constexpr double kReleaseJerkMps3 = 3;
// From this lag on, the brake is aimed at twice what the climb needs.
inline constexpr double kOvershootLagS = 0.3;

template <class R>
struct Hold {
  R gap_m;      // at which the vehicle is held, or unset
  R accel;      // the previous ceiling, or unset
  Mask<R> set;  // whether the hold set it
};

// Lowers `ceiling` while the vehicle is held or let go. `net_accel` is what it would allow.
template <class R>
Hold<R> UpdateHold(const Parameters& p, const Situation<R>& now, const Forecast<R>& forecast,
                   R net_accel, const Hold<R>& before, Ceiling<R>& ceiling) {
  const Config& c = p.config();
  const LeadTrack<R>& lead = now.lead;
  const Mask<R> arrives = Max(forecast.expected_speed, now.speed - 3 * kHoldSpeedMps) <
                              kHoldSpeedMps + c.speed_noise_mps &&
                          lead.speed_mps - lead.speed_doubt_mps < kStandingLeadMps &&
                          net_accel < kNoWishMps2 && !forecast.guessing;
  const R lead_stop = lead.speed_low_mps * lead.speed_low_mps * (0.5 / kBriskStopMps2);
  const Mask<R> stays = lead.gap_low_m + lead_stop < before.gap_m + kReleaseGapM;

  // On a climb, any u between the brake that holds the vehicle and the pull that does lets it roll
  // back. So the ramps skip that band, and the vehicle is braked whenever it would stall within it.
  const R climb = Max(now.observer.estimate * p.constants().inverse_headway, R(0.0));
  const Mask<R> stalls =
      net_accel < 0.0 && forecast.expected_speed - c.speed_noise_mps <=
                             -net_accel * (c.control_period_s + c.actuator_lag_s);
  const auto braking = [&](R accel) {
    return Max(CommandDeliveringAtMost(c, -accel), R(-c.max_brake_mps2));
  };
  // A lag crosses the band sooner if it is aimed beyond it.
  const R overshoot = climb * Min(c.actuator_lag_s / kOvershootLagS, 1.0);
  const R holding = braking(Max(climb + overshoot, R(p.constants().road_high)) + kHoldBrakeMps2);

  // A vehicle that rolls in spite of the brake is on a steeper road than declared, and gets more.
  const Mask<R> applied = stays && before.set && before.accel <= holding;
  const R deepest = Select(applied, Select(now.rolls, R(-c.max_brake_mps2), before.accel), holding);
  const R applying = Max(
      Min(before.accel, braking(climb + overshoot)) - kApplyJerkMps3 * now.since_last_s, deepest);
  const R released = Max(before.accel, CommandDeliveringAbout(c, forecast.cruise));
  const R releasing =
      Select(before.set, released + kReleaseJerkMps3 * now.since_last_s, R(kInfinity));
  const R accel = Select(stays || arrives || stalls, applying, releasing);
  const Mask<R> set = accel < Min(ceiling.accel, R(c.max_accel_mps2));
  ceiling.Lower(accel, Constraint::kHold);
  return {.gap_m = Select(stays, Min(before.gap_m, lead.gap_high_m),
                          Select(arrives, lead.gap_high_m, R(kUnset))),
          .accel = accel,
          .set = set};
}

}  // namespace safegap::kernel

#endif  // SAFEGAP_CORE_KERNEL_HOLD_H_
