// The guard's floor: the worst future in which the commands already sent act, then u for one
// period, then full braking. Every bound here errs to the safe side; docs/guarantee.md has the
// proof.

#ifndef SAFEGAP_CORE_KERNEL_FLOOR_H_
#define SAFEGAP_CORE_KERNEL_FLOOR_H_

#include "core/kernel/forecast.h"

namespace safegap::kernel {

// Drag makes a stop convex, and quicker than with this share of its first value throughout, for as
// much of it as is within the second share of the brakes.
inline constexpr double kDragShareInStop = 0.3;
inline constexpr double kLargestDragShare = 0.4;

// Steps 2 and 3 of the worst future: the stage in which the next command acts, and the braking
// after it. The stage lasts one period and one lag, and is described by the speed V at its end,
// which is linear in what u delivers.
template <class R>
class Floor {
 public:
  Floor(const Parameters& p, const Situation<R>& now, const Worst<R>& start)
      : p_(p),
        stage_(p.constants().longest_hold + p.config().actuator_lag_s),
        corner_speed_(start.speed),
        start_speed_(start.speed),
        start_room_(now.lead.gap_low_m - start.travel - p.constants().rounding_room) {
    const bool lags = p.config().actuator_lag_s > 0;
    const double sure_brake = p.constants().sure_brake;
    const R road = LeastRoad<R>(p, now.observer).After(LatestStop(start));
    const R drag = LeastDrag(p, start.speed, R(stage_));
    const R resistance = road + drag;
    brake_ = sure_brake + road;
    if (!lags) brake_ = brake_ + kDragShareInStop * Min(drag, kLargestDragShare * brake_);
    coasting_speed_ = start.speed - stage_ * resistance;
    if (lags) AllowForLag(start.actuator, resistance);
    // While the vehicle slows, h sags below its chord.
    sag_ = Min(Max(start.speed, corner_speed_), stage_ * Max(sure_brake + resistance, R(0.0))) *
           (kParabolaPeak * stage_);
  }

  // The most that V can be, if u delivers `accel` at the most.
  R EndSpeed(R accel) const { return coasting_speed_ + p_.constants().longest_hold * accel; }

  // The largest V from which h stays at or above 0 from the end of the stage on, and does not sag
  // below 0 before. Negative if there is none. `extra` widens the gap.
  R SpeedLimit(R lead_speed, R extra) const {
    return SpeedLimit(KeepingMargin(), lead_speed, extra);
  }

  // The largest command after which h stays at or above 0 from the moment it acts. Below full
  // braking if there is none.
  R LargestCommand(R lead_speed) const { return LargestCommand(KeepingMargin(), lead_speed); }

  // The same for the gap itself.
  R LargestCommandShortOfCollision(R lead_speed) const {
    return LargestCommand(kNoSpacing, lead_speed);
  }

  // The same behind a lead that does not brake for `grace_s`.
  R LargestCommandShortOfCollision(R lead_speed, R grace_s) const {
    const Config& c = p_.config();
    const double lead_brake = c.lead_max_brake_mps2;
    const auto lead_travel = [&](double time_s) {
      return LeastLeadTravel(c, lead_speed, R(time_s), grace_s);
    };
    const double until = c.delay_s + stage_;
    const R room = start_room_ + lead_travel(until) - (0.5 * stage_) * start_speed_;
    const R lead = Max(lead_speed - lead_brake * Max(until - grace_s, R(0.0)), R(0.0));
    // From the end of its grace on, the lead moves like a faster one that brakes from now.
    const R left = Max(grace_s - until, R(0.0));
    const R after_grace =
        LimitUnderBraking(room - (0.5 * lead_brake) * left * left, lead + lead_brake * left, 0);
    const R limit = Min(Min(LimitAtStageEnd(room, 0), after_grace),
                        LimitBehindMovingLead(room, lead, brake_, 0));
    return CommandFor(limit, kNoSpacing, lead_travel);
  }

 private:
  // What is kept at or above 0: D - standstill - headway v.
  struct Spacing {
    double standstill;
    double headway;
  };
  static constexpr Spacing kNoSpacing{.standstill = 0, .headway = 0};

  // From now, whatever u is.
  R LatestStop(const Worst<R>& start) const {
    const Config& c = p_.config();
    const Parameters::Constants& k = p_.constants();
    const R strongest =
        c.actuator_lag_s > 0 ? Max(start.actuator, R(c.max_accel_mps2)) : R(c.max_accel_mps2);
    const R fastest = start.speed + stage_ * Max(strongest - k.road_low, R(0.0));
    return (c.delay_s + stage_) + fastest * (1 / (k.sure_brake + k.road_low));
  }

  void AllowForLag(R actuator, R resistance) {
    const Parameters::Constants& k = p_.constants();
    const double lag = p_.config().actuator_lag_s;
    // Braking that would take the vehicle below 0 before u takes hold earns nothing.
    actuator = Max(actuator, resistance - start_speed_ * (1 / lag));
    coasting_speed_ = coasting_speed_ + lag * actuator;
    // The bound on v has a corner. If u is below the actuator it is the same for every u, and if
    // above, it lies near the chord.
    corner_speed_ = start_speed_ + lag * (actuator - resistance);
    most_ = actuator + kLargestRiseMps2;
    const double share = lag * k.longest_hold / stage_;
    bulge_ = Max(Min(most_, R(p_.config().max_accel_mps2)) - actuator, R(0.0)) * share;
    start_room_ = start_room_ - Max(bulge_, (actuator + k.sure_brake) * share) * (0.5 * stage_);
  }

  Spacing KeepingMargin() const {
    return {.standstill = p_.config().standstill_gap_m, .headway = p_.config().time_headway_s};
  }

  // In these three, the margin at the end of the stage is room - (headway + stage / 2) V, and the
  // lead then has the speed `lead`.
  R LimitAtStageEnd(R room, double headway) const {
    return (room - sag_ - headway * bulge_) * (1 / (headway + 0.5 * stage_));
  }

  // For a vehicle that out-brakes the lead by `advantage`.
  R LimitBehindMovingLead(R room, R lead, R advantage, double headway) const {
    const double reach = headway + 0.5 * stage_;
    const R base = lead + headway * brake_;
    const R slope = reach * advantage;
    const R left = Max(room - reach * base, R(0.0));
    return base + (Sqrt(slope * slope + 2.0 * advantage * left) - slope);
  }

  R LimitUnderBraking(R room, R lead, double headway) const {
    const double lead_brake = p_.config().lead_max_brake_mps2;
    // The margin is lowest where the vehicle is `closing` faster than the lead. From `turn` upward
    // that happens once the lead stands.
    const R closing = headway * brake_;
    const R turn = closing + lead * brake_ * (1 / lead_brake);
    const R lead_stop = lead * lead * (0.5 / lead_brake);
    const R offset = (0.5 * stage_) * brake_;
    const R square = offset * offset + 2.0 * brake_ * (room + lead_stop) - closing * closing;
    const R limit = Max(Sqrt(Max(square, R(0.0))) - offset, turn);

    // Below `turn` it happens, while the lead still moves, only if the vehicle out-brakes it.
    const R advantage = brake_ - lead_brake;
    if (!Any(advantage > 0.0)) return limit;
    const R moving = LimitBehindMovingLead(room, lead, advantage, headway);
    return Select(advantage > 0.0 && moving < turn, Min(limit, moving), limit);
  }

  R SpeedLimit(Spacing spacing, R lead_speed, R extra) const {
    const Config& c = p_.config();
    const R until = c.delay_s + stage_;
    const R lead = Max(lead_speed - c.lead_max_brake_mps2 * until, R(0.0));
    const R room = start_room_ + extra + LeastLeadTravel(c, lead_speed, until) -
                   (0.5 * stage_) * start_speed_ - spacing.standstill;
    return Min(LimitAtStageEnd(room, spacing.headway),
               LimitUnderBraking(room, lead, spacing.headway));
  }

  R LargestCommand(Spacing spacing, R lead_speed) const {
    return CommandFor(SpeedLimit(spacing, lead_speed, 0.0), spacing, [&](double time_s) {
      return LeastLeadTravel(p_.config(), lead_speed, R(time_s));
    });
  }

  // The command that ends the stage at the speed `limit`, if the spacing also holds before that.
  template <class LeadTravel>
  R CommandFor(R limit, Spacing spacing, const LeadTravel& lead_travel) const {
    const Config& c = p_.config();
    R before_end = start_room_ + lead_travel(c.delay_s) - spacing.headway * (start_speed_ + bulge_);
    if (const double lag = c.actuator_lag_s; lag > 0) {
      before_end = Min(before_end, start_room_ + lead_travel(c.delay_s + lag) -
                                       (0.5 * lag) * (start_speed_ + corner_speed_) -
                                       spacing.headway * corner_speed_);
    }
    const R accel = Min((limit - coasting_speed_) * (1 / p_.constants().longest_hold), most_);
    return Select(limit >= 0.0 && before_end - sag_ >= spacing.standstill,
                  CommandDeliveringAtMost(c, accel), R(-kInfinity));
  }

  // Allowing for no larger step from the actuator's value keeps wide limits from costing gap.
  static constexpr double kLargestRiseMps2 = 10;

  const Parameters& p_;
  double stage_;
  R brake_;             // the net deceleration that full braking surely gives
  R coasting_speed_;    // V if u delivers 0
  R bulge_ = 0.0;       // how far a lag can lift v above its chord
  R most_ = kInfinity;  // the most that u may deliver for that to hold
  R corner_speed_;
  R start_speed_;
  R start_room_;  // the gap when the stage starts, before the lead's own travel
  R sag_;
};

}  // namespace safegap::kernel

#endif  // SAFEGAP_CORE_KERNEL_FLOOR_H_
