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
  R backward_mps;       // how fast it rolls back, at the least
  Mask<R> rolls;        // faster than at the previous state, or backward, for certain
  Mask<R> lead_jumped;  // at this state, unannounced
};

// The vehicle at the worst, some time from now.
template <class R>
struct Worst {
  R travel;
  R speed;
  R actuator;
  R bulge;  // over the latest stretch, v stayed within bulge s (d - s)/d² of its chord
};

// The vehicle at the moment when the next command starts to act.
template <class R>
struct Forecast {
  Worst<R> worst;
  // Until then, at the worst; computed on request.
  R lowest_margin;
  R lowest_gap;
  // As expected, once the lag has passed too.
  R expected_travel;
  R expected_speed;
  R cruise;          // the delivered u that would hold that speed
  Mask<R> guessing;  // some of what is in flight is unknown
};

// An actuator that is known no better than this still bears the unknown commands from before the
// first state.
inline constexpr double kKnownActuatorMps2 = 1;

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

// Step 1 of the worst future: a stretch in which the actuators are given `most`.
template <class R>
Worst<R> AfterStretch(const Worst<R>& from, double lag, R most, R resistance, R stretch) {
  Worst<R> to = from;
  to.speed = from.speed + (most - resistance) * stretch;
  if (lag > 0) {
    const Response<R> response =
        Respond(lag, from.actuator, most, stretch, OneMinusExp(stretch * (1 / lag)));
    // The second case is a vehicle that stops and sets off again.
    to.speed = Max(from.speed + (response.integral - resistance * stretch),
                   (response.end - resistance) * stretch);
    to.bulge = Max(from.actuator - response.end, R(0.0)) * stretch;
    to.actuator = response.end;
    to.travel = to.travel + to.bulge * stretch * kBulgeMean;
  }
  to.speed = Max(to.speed, R(0.0));
  to.travel = to.travel + (from.speed + to.speed) * (0.5 * stretch);
  return to;
}

// Follows h and the gap from the end of one stretch to the next, and keeps the lowest in between.
template <class R>
class LowWater {
 public:
  LowWater(const Config& c, const Situation<R>& now, Forecast<R>& forecast)
      : c_(c),
        now_(now),
        forecast_(forecast),
        margin_(forecast.lowest_margin = Margin(c, now.lead.gap_low_m, forecast.worst.speed)),
        gap_(forecast.lowest_gap = now.lead.gap_low_m) {}

  void Pass(const Worst<R>& from, const Worst<R>& to, R stretch, R end_s) {
    const R room = now_.lead.gap_low_m - to.travel;
    const R lead_speed = now_.lead.speed_low_mps;
    const R margin = Margin(c_, room + LeastLeadTravel(c_, lead_speed, end_s), to.speed);
    const R gap = room + LeastLeadTravel(c_, lead_speed, end_s, now_.grace_s);
    const R sag =
        (Max(from.speed - to.speed, R(0.0)) * kParabolaPeak + to.bulge * kBulgeMean) * stretch;
    const R lowest = Min(margin_, margin) - sag - to.bulge * (kBulgePeak * c_.time_headway_s);
    forecast_.lowest_margin = Min(forecast_.lowest_margin, lowest);
    forecast_.lowest_gap = Min(forecast_.lowest_gap, Min(gap_, gap) - sag);
    margin_ = margin;
    gap_ = gap;
  }

 private:
  const Config& c_;
  const Situation<R>& now_;
  Forecast<R>& forecast_;
  R margin_;
  R gap_;
};

// Runs the commands in flight forward. kPlain drops the branches that a vehicle with no lag does
// not take while it is guaranteed, and changes no result.
template <bool kPlain, class R, class Commands>
Forecast<R> ForecastDelay(const Parameters& p, const Situation<R>& now, const Commands& commands,
                          bool want_lowest) {
  const Config& c = p.config();
  const double lag = kPlain ? 0 : c.actuator_lag_s;
  const R road = now.observer.estimate * p.constants().inverse_headway;
  const R cruise = road + c.drag_per_m * now.speed * now.speed;
  Forecast<R> f;
  f.worst = {.travel = 0.0,
             .speed = now.speed + c.speed_noise_mps,
             .actuator = Max(now.actuator.high, R(-p.constants().sure_brake)),
             .bulge = 0.0};
  f.expected_travel = 0.0;
  f.guessing = lag > 0 ? now.actuator.high - now.actuator.low > kKnownActuatorMps2 : Mask<R>{};
  // What a lagging actuator has yet to deliver is counted at once.
  f.expected_speed =
      Max(now.speed + lag * (Clamp(cruise, now.actuator.low, now.actuator.high) - cruise), R(0.0));
  // One figure for the whole delay keeps the loop's chain of dependencies short.
  const R drag = LeastDrag(p, f.worst.speed, R(c.delay_s));
  const LeastRoad<R> least_road(p, now.observer);
  LowWater<R> low_water(c, now, f);

  ForEachStretch(commands, c.delay_s, now.time_s, R(c.delay_s), [&](R stretch, R end_s, R command) {
    const Bounds<R> input = Delivered(c, now.widest_limits, command);
    const Worst<R> next =
        AfterStretch(f.worst, lag, input.high, least_road.After(end_s) + drag, stretch);
    if (!kPlain && want_lowest) low_water.Pass(f.worst, next, stretch, end_s);
    f.worst = next;

    f.guessing = f.guessing || (IsUnset(command) && stretch > 0.0);
    const R net = Select(IsUnset(command), R(0.0), input.middle() - cruise);
    const R expected = Max(f.expected_speed + net * stretch, R(0.0));
    f.expected_travel = f.expected_travel + (f.expected_speed + expected) * (0.5 * stretch);
    f.expected_speed = expected;
  });

  f.expected_travel = f.expected_travel + lag * f.expected_speed;
  f.cruise = road + c.drag_per_m * f.expected_speed * f.expected_speed;
  return f;
}

}  // namespace safegap::kernel

#endif  // SAFEGAP_CORE_KERNEL_FORECAST_H_
