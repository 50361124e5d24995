// The guard's floor: the worst future in which the commands already sent act, then u for one
// period, then full braking. Every bound here errs to the safe side; docs/guarantee.md has the
// proof.

#ifndef SAFEGAP_CORE_KERNEL_FLOOR_H_
#define SAFEGAP_CORE_KERNEL_FLOOR_H_

#include "core/kernel/ceiling.h"
#include "core/kernel/lead.h"

namespace safegap::kernel {

// What is known now.
template <class R>
struct Situation {
  R time_s;
  R since_last_s;
  R speed;  // as read
  Bounds<R> actuator;
  Observer<R> observer;
  LeadTrack<R> lead;
  Mask<R> gained_speed;  // since the previous state, for certain
};

// The vehicle at the moment when the next command starts to act.
template <class R>
struct Forecast {
  // At the worst.
  R travel;
  R speed;
  R actuator;
  R lowest_margin;  // until then; computed on request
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
  f.expected_travel = 0.0;
  f.guessing = lag > 0 ? now.actuator.high - now.actuator.low > 1.0 : Mask<R>{};
  // What a lagging actuator has yet to deliver is counted at once.
  f.expected_speed =
      Max(now.speed + lag * (Clamp(cruise, now.actuator.low, now.actuator.high) - cruise), R(0.0));
  // One figure for the whole delay keeps the loop's chain of dependencies short.
  const R drag = LeastDrag(p, f.speed, R(c.delay_s));
  R margin = f.lowest_margin;
  const LeastRoad<R> least_road(p, now.observer);

  ForEachStretch(commands, c.delay_s, now.time_s, R(c.delay_s), [&](R stretch, R end_s, R command) {
    const Bounds<R> input = Delivered(c, command);
    const R most = Max(input.high, R(-k.sure_brake));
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
      const R gap = now.lead.gap_low_m + LeastLeadTravel(c, now.lead.speed_low_mps, end_s);
      const R end = Margin(c, gap - f.travel, speed);
      const R dip = Max(f.speed - speed, R(0.0)) * stretch * 0.125 +
                    bulge * (0.25 * c.time_headway_s + stretch * (1.0 / 6));
      f.lowest_margin = Min(f.lowest_margin, Min(margin, end) - dip);
      margin = end;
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

// The stage in which the next command acts, and the braking after it. The stage lasts one period
// and one lag, and is described by the speed V at its end, which is linear in what u delivers.
template <class R>
class Floor {
 public:
  Floor(const Parameters& p, const Situation<R>& now, const Forecast<R>& forecast)
      : p_(p), stage_(p.constants().longest_hold + p.config().actuator_lag_s) {
    const Config& c = p.config();
    const Parameters::Constants& k = p.constants();
    const double lag = c.actuator_lag_s;
    const R speed = forecast.speed;

    R actuator = forecast.actuator;
    const R strongest = lag > 0 ? Max(actuator, R(c.max_accel_mps2)) : R(c.max_accel_mps2);
    const R fastest = speed + stage_ * Max(strongest - k.road_low, R(0.0));
    const R stopped_by = (c.delay_s + stage_) + fastest * (1 / (k.sure_brake + k.road_low));
    const R road = LeastRoad<R>(p, now.observer).After(stopped_by);
    const R drag = LeastDrag(p, speed, R(stage_));
    const R resistance = road + drag;
    brake_ = k.sure_brake + road;
    // Drag makes a stop convex, and quicker than with this share of its first value throughout.
    if (lag == 0) brake_ = brake_ + 0.3 * Min(drag, 0.4 * brake_);
    coasting_speed_ = speed - stage_ * resistance;
    start_speed_ = speed;
    start_room_ = now.lead.gap_low_m - forecast.travel - k.rounding_room;
    corner_speed_ = speed;
    bulge_ = 0.0;
    most_ = kInfinity;
    if (lag > 0) {
      // Braking that would take the vehicle below 0 before u takes hold earns nothing.
      actuator = Max(actuator, resistance - speed * (1 / lag));
      coasting_speed_ = coasting_speed_ + lag * actuator;
      // The bound on v has a corner. If u is below the actuator it is the same for every u, and if
      // above, it lies near the chord.
      corner_speed_ = speed + lag * (actuator - resistance);
      most_ = actuator + kLargestRiseMps2;
      const double share = lag * k.longest_hold / stage_;
      bulge_ = Max(Min(most_, R(c.max_accel_mps2)) - actuator, R(0.0)) * share;
      start_room_ = start_room_ - Max(bulge_, (actuator + k.sure_brake) * share) * (0.5 * stage_);
    }
    // While the vehicle slows, h sags below its chord.
    sag_ = Min(Max(speed, corner_speed_), stage_ * Max(k.sure_brake + resistance, R(0.0))) *
           (0.125 * stage_);
  }

  // The most that V can be, if u delivers `accel` at the most.
  R EndSpeed(R accel) const { return coasting_speed_ + p_.constants().longest_hold * accel; }

  // The largest V from which D - standstill - headway v stays at or above 0 from the end of the
  // stage on, and does not sag below 0 before. Negative if there is none. `extra` widens the gap.
  R SpeedLimit(double standstill, double headway, R lead_speed, R extra) const {
    const Config& c = p_.config();
    const double lead_brake = c.lead_max_brake_mps2;
    const double half = 0.5 * stage_;
    const R until = c.delay_s + stage_;
    const R lead = Max(lead_speed - lead_brake * until, R(0.0));
    // The margin at the end of the stage is room - (headway + half) V.
    const R room = start_room_ + extra + LeastLeadTravel(c, lead_speed, until) -
                   half * start_speed_ - standstill;
    const R at_end = (room - sag_ - headway * bulge_) * (1 / (headway + half));

    // Under braking the margin is lowest where the vehicle is `closing` faster than the lead. From
    // `turn` upward that happens once the lead stands.
    const R closing = headway * brake_;
    const R turn = closing + lead * brake_ * (1 / lead_brake);
    const R lead_stop = lead * lead * (0.5 / lead_brake);
    const R offset = half * brake_;
    const R square = offset * offset + 2.0 * brake_ * (room + lead_stop) - closing * closing;
    R limit = Min(at_end, Max(Sqrt(Max(square, R(0.0))) - offset, turn));

    // Below `turn` it happens, while the lead still moves, only if the vehicle out-brakes it.
    const R advantage = brake_ - lead_brake;
    if (Any(advantage > 0.0)) {
      const R base = lead + closing;
      const R slope = (headway + half) * advantage;
      const R left = Max(room - (headway + half) * base, R(0.0));
      const R moving = base + (Sqrt(slope * slope + 2.0 * advantage * left) - slope);
      limit = Select(advantage > 0.0 && moving < turn, Min(limit, moving), limit);
    }
    return limit;
  }

  // The largest command after which D - standstill - headway v stays at or above 0 from the moment
  // it acts. Below full braking if there is none.
  R LargestCommand(double standstill, double headway, R lead_speed) const {
    const Config& c = p_.config();
    const R limit = SpeedLimit(standstill, headway, lead_speed, 0.0);
    R before_end = start_room_ + LeastLeadTravel(c, lead_speed, R(c.delay_s)) -
                   headway * (start_speed_ + bulge_);
    if (const double lag = c.actuator_lag_s; lag > 0) {
      before_end = Min(before_end,
                       start_room_ + LeastLeadTravel(c, lead_speed, R(c.delay_s + lag)) -
                           (0.5 * lag) * (start_speed_ + corner_speed_) - headway * corner_speed_);
    }
    const R accel = Min((limit - coasting_speed_) * (1 / p_.constants().longest_hold), most_);
    return Select(limit >= 0.0 && before_end - sag_ >= standstill,
                  CommandDeliveringAtMost(c, accel), R(-kInfinity));
  }

 private:
  // Allowing for no larger step from the actuator's value keeps wide limits from costing gap.
  static constexpr double kLargestRiseMps2 = 10;

  const Parameters& p_;
  double stage_;
  R brake_;           // the net deceleration that full braking surely gives
  R coasting_speed_;  // V if u delivers 0
  R bulge_;           // how far a lag can lift v above its chord
  R most_;            // the most that u may deliver for that to hold
  R corner_speed_;
  R start_speed_;
  R start_room_;  // the gap when the stage starts, before the lead's own travel
  R sag_;
};

}  // namespace safegap::kernel

#endif  // SAFEGAP_CORE_KERNEL_FLOOR_H_
