// Where the commands already sent take the vehicle, at the worst and as expected.

#ifndef SAFEGAP_CORE_KERNEL_FORECAST_H_
#define SAFEGAP_CORE_KERNEL_FORECAST_H_

#include "core/kernel/ceiling.h"
#include "core/kernel/witnesses.h"

namespace safegap::kernel {

// What is known now.
template <class R>
struct Situation {
  R time_s;
  R since_last_s;
  R speed;  // as read, unless the reading was a stray
  Bounds<R> actuator;
  Bounds<R> widest_limits;
  Observer<R> observer;
  LeadTrack<R> lead;
  R grace_s;            // for this long the lead is declared not to brake
  Mask<R> rolls;        // faster than at the previous state, or backward, for certain
  Mask<R> lead_jumped;  // at this state, unannounced
};

// The vehicle at the moment when the next command starts to act.
template <class R>
struct Forecast {
  // At the worst.
  R travel;
  R speed;
  R actuator;
  // Until then; computed on request.
  R lowest_margin;
  R lowest_gap;
  // As expected, once the lag has passed too.
  R expected_travel;
  R expected_speed;
  R cruise;          // the delivered u that would hold that speed
  Mask<R> guessing;  // some of what is in flight is unknown
};

// The least resistance that the road may offer from now on. It only falls.
template <class R>
class LeastRoad {
 public:
  LeastRoad(const Parameters& p, const Observer<R>& observer)
      : now_(Min((observer.estimate - observer.bound) * p.constants().inverse_headway,
                 R(p.constants().road_high))),
        rate_(p.constants().road_rate),
        lowest_(p.constants().road_low) {}

  R After(R time_s) const { return Max(now_ - time_s * rate_, lowest_); }

 private:
  R now_;
  R rate_;
  R lowest_;
};

// The drag that a vehicle surely meets for `duration`, however hard it brakes.
template <class R>
R LeastDrag(const Parameters& p, R speed, R duration) {
  const double drag = p.config().drag_per_m;
  const double hardest = p.constants().sure_brake + p.constants().road_high;
  const R slowest = Max(speed - (hardest + drag * speed * speed) * duration, R(0.0));
  return drag * slowest * slowest;
}

// Runs the commands in flight forward. kPlain drops the branches that a vehicle with no lag does
// not take while it is safe, and changes no result.
template <bool kPlain, class R, class Commands>
Forecast<R> ForecastDelay(const Parameters& p, const Situation<R>& now, const Commands& commands,
                          bool want_lowest_margin) {
  const Config& c = p.config();
  const Parameters::Constants& k = p.constants();
  const double lag = c.actuator_lag_s;
  const R road = now.observer.estimate * k.inverse_headway;
  const R cruise = road + c.drag_per_m * now.speed * now.speed;

  Forecast<R> f;
  f.travel = 0.0;
  f.speed = now.speed + c.speed_noise_mps;
  f.actuator = Max(now.actuator.high, R(-k.sure_brake));
  f.lowest_margin = Margin(c, now.lead.gap_low_m, f.speed);
  f.lowest_gap = now.lead.gap_low_m;
  f.expected_travel = 0.0;
  f.guessing = lag > 0 ? now.actuator.high - now.actuator.low > 1.0 : Mask<R>{};
  // What a lagging actuator has yet to deliver is counted at once.
  f.expected_speed =
      Max(now.speed + lag * (Clamp(cruise, now.actuator.low, now.actuator.high) - cruise), R(0.0));
  // One figure for the whole delay keeps the loop's chain of dependencies short.
  const R drag = LeastDrag(p, f.speed, R(c.delay_s));
  R margin = f.lowest_margin;
  R gap = f.lowest_gap;
  const LeastRoad<R> least_road(p, now.observer);

  ForEachStretch(commands, c.delay_s, now.time_s, R(c.delay_s), [&](R stretch, R end_s, R command) {
    const Bounds<R> input = Delivered(c, now.widest_limits, command);
    const R most = input.high;
    const R resistance = least_road.After(end_s) + drag;
    const R half = 0.5 * stretch;
    R speed = f.speed + (most - resistance) * stretch;
    R bulge = 0.0;  // v stays within bulge s (d - s)/d² of its chord
    if (!kPlain && lag > 0) {
      const Response<R> response =
          Respond(lag, f.actuator, most, stretch, OneMinusExp(stretch * (1 / lag)));
      // The second case is a vehicle that stops and sets off again.
      speed = Max(f.speed + (response.integral - resistance * stretch),
                  (response.end - resistance) * stretch);
      bulge = Max(f.actuator - response.end, R(0.0)) * stretch;
      f.actuator = response.end;
      f.travel = f.travel + bulge * stretch * (1.0 / 6);
    }
    speed = Max(speed, R(0.0));
    f.travel = f.travel + (f.speed + speed) * half;
    if (!kPlain && want_lowest_margin) {
      const R room = now.lead.gap_low_m - f.travel;
      const R lead_speed = now.lead.speed_low_mps;
      const R end_margin = Margin(c, room + LeastLeadTravel(c, lead_speed, end_s), speed);
      const R end_gap = room + LeastLeadTravel(c, lead_speed, end_s, now.grace_s);
      const R dip = (Max(f.speed - speed, R(0.0)) * 0.125 + bulge * (1.0 / 6)) * stretch;
      f.lowest_margin =
          Min(f.lowest_margin, Min(margin, end_margin) - dip - bulge * (0.25 * c.time_headway_s));
      f.lowest_gap = Min(f.lowest_gap, Min(gap, end_gap) - dip);
      margin = end_margin;
      gap = end_gap;
    }
    f.speed = speed;

    f.guessing = f.guessing || (IsUnset(command) && stretch > 0.0);
    const R net = Select(IsUnset(command), R(0.0), input.middle() - cruise);
    const R expected = Max(f.expected_speed + net * stretch, R(0.0));
    f.expected_travel = f.expected_travel + (f.expected_speed + expected) * half;
    f.expected_speed = expected;
  });

  f.expected_travel = f.expected_travel + lag * f.expected_speed;
  f.cruise = road + c.drag_per_m * f.expected_speed * f.expected_speed;
  return f;
}

}  // namespace safegap::kernel

#endif  // SAFEGAP_CORE_KERNEL_FORECAST_H_
