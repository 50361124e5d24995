// Looks back over the interval between two states: brings what is known of the vehicle, the road
// and the lead up to date, and raises an alarm for each assumption that the interval has broken.

#ifndef SAFEGAP_CORE_KERNEL_REVIEW_H_
#define SAFEGAP_CORE_KERNEL_REVIEW_H_

#include "core/kernel/flags.h"
#include "core/kernel/forecast.h"
#include "core/kernel/paper_policies.h"
#include "core/kernel/road_review.h"
#include "safegap/core/road.h"

namespace safegap::kernel {

// A broken assumption withholds the guarantee for this long, so that one which noise hides from
// some samples does not make it flicker.
inline constexpr double kAlarmHoldS = 1;

// A state, and all that is remembered of the vehicle's earlier ones.
template <class R>
struct Interval {
  const State<R>& state;
  const LeadNews<R>& news;
  const Memory<R>& before;
  const RareMemory<R>& rare;
  Mask<R> cold;     // there are none
  Mask<R> alarmed;  // an earlier alarm still holds
  R duration;
};

template <class R>
struct VehicleReview {
  R speed;  // as believed
  R speed_shift = 0.0;
  R speed_error = 0.0;
  Bounds<R> actuator;
  Bounds<R> distance;
  RoadReview<R> road;
  Override<R> overridden;
  Mask<R> starts_over;  // the observer does: the vehicle is new, or its model is
  Mask<R> rolls;        // faster than before, or backward, for certain
  Mask<R> speed_is_disputed{};
};

template <class R, class Commands>
Effort<R> CommandedEffort(const Config& c, const Interval<R>& in, const Commands& commands) {
  const Memory<R>& before = in.before;
  const Bounds<R> widest = WidestLimits(c, in.rare);
  if (c.policy != Policy::kGuarded) return UndelayedEffort(c, widest, before.answer.accel_mps2);
  const Bounds<R> actuator = Choose<R>(
      in.cold, widest, {.low = before.actuator_low_mps2, .high = before.actuator_high_mps2});
  const R since_s = Select(in.cold, in.state.time_s, before.state.time_s);
  Effort<R> effort = DelayedEffort(c, commands, widest, actuator, since_s, in.duration);
  effort.actuator = Choose(HasFlag(in.rare.notes, note::kActuatorVoid),
                           Hull(actuator, effort.actuator), effort.actuator);
  return effort;
}

// What is known of the road where the observer starts over. Under a new config the old estimate is
// still the best guess, but its bound is void.
template <class R>
RoadKnowledge<R> FirstRoadKnowledge(const Parameters& p, const Interval<R>& in) {
  const Config& c = p.config();
  const R kept =
      in.before.answer.disturbance_estimate_mps * (c.time_headway_s / in.before.time_headway_s);
  const R estimate = Select(in.cold, R(c.initial_estimate_mps), kept);
  RoadKnowledge<R> first = Guess(p, estimate, BeyondRoads(p, estimate));
  first.observer.bound = Select(in.cold, R(c.initial_error_bound_mps), first.observer.bound);
  return first;
}

// A speed that no declared road explains is first taken for a stray: the expected speed stands in
// for it, and the observer learns nothing from it. If the next ones bear it out, they are believed.
template <class R>
void SetStraySpeedAside(const Parameters& p, const Interval<R>& in, const Effort<R>& effort,
                        R speed_before, VehicleReview<R>& review) {
  const Memory<R>& before = in.before;
  const Mask<R> stray = review.road.implausible && !HasFlag(in.rare.notes, note::kSpeedDisputed);
  review.speed_is_disputed = review.road.implausible || in.rare.speed_error_mps > 0.0;
  if (!Any(review.speed_is_disputed)) return;
  const R estimate = before.answer.disturbance_estimate_mps;
  const R net = effort.mean - estimate * p.constants().inverse_headway -
                p.config().drag_per_m * speed_before * speed_before;
  const R speed = Select(stray, Max(speed_before + net * in.duration, R(0.0)), review.speed);
  review.speed_shift = speed - review.speed;
  review.speed = speed;
  const Motion<R> motion = ReviewMotion(p, effort, speed_before, speed, in.duration);
  const R accel_error =
      (LargestError(p, estimate) + motion.road.error) * p.constants().inverse_headway +
      p.config().drag_per_m * Abs(speed * speed - speed_before * speed_before);
  // The reading may be right after all, unless no tyre could have done it.
  const R shift = Abs(review.speed_shift);
  const R error =
      Max(accel_error * in.duration, Select(shift <= kGripMps2 * in.duration, shift, R(0.0)));
  review.speed_error = Select(stray, error + kSpeedToleranceMps, R(0.0));
  const R error_m = 0.5 * (in.rare.speed_error_mps + review.speed_error) * in.duration;
  review.distance = {.low = motion.distance.low - error_m, .high = motion.distance.high + error_m};
  review.road.known =
      Choose(stray, Guess(p, estimate, before.estimate_blur_mps), review.road.known);
}

template <class R, class Commands>
VehicleReview<R> ReviewVehicle(const Parameters& p, const Interval<R>& in,
                               const Commands& commands) {
  const Config& c = p.config();
  const Memory<R>& before = in.before;
  const Answer<R>& last = before.answer;
  const Mask<R> starts_over = in.cold || last.has(flag::kReconfigured);
  const R speed = Max(in.state.speed_mps, R(0.0));
  const R speed_before =
      Select(in.cold, speed, Max(before.state.speed_mps, R(0.0)) + in.rare.speed_shift_mps);

  Effort<R> effort = CommandedEffort(c, in, commands);
  const Override<R> overridden =
      TakeApplied(c, Select(in.cold, R(kUnset), in.state.applied_accel_mps2), in.duration, effort);
  const Motion<R> motion = ReviewMotion(p, effort, speed_before, speed, in.duration);
  const RoadKnowledge<R> known{.observer = {.estimate = last.disturbance_estimate_mps,
                                            .bound = last.observer_error_bound_mps,
                                            .noise_weight = before.noise_weight},
                               .blur = before.estimate_blur_mps};
  const Mask<R> telling = effort.known && !starts_over && in.rare.speed_error_mps == 0.0;
  VehicleReview<R> review{.speed = speed,
                          .actuator = effort.actuator,
                          .distance = motion.distance,
                          .road = ReviewRoad(p, known, motion, telling),
                          .overridden = overridden,
                          .starts_over = starts_over,
                          .rolls = in.state.speed_mps < -c.speed_noise_mps};
  RoadReview<R>& road = review.road;
  if (c.policy == Policy::kGuarded) {
    SetStraySpeedAside(p, in, effort, speed_before, review);
    const Mask<R> stalls = telling && Max(speed, speed_before) == 0.0 && effort.possible.low > 0.0;
    if (Any(stalls)) {
      const R gain = in.state.speed_mps - before.state.speed_mps;
      road.known =
          Choose(stalls, LearnFromStalling(p, road.known, effort, gain, in.duration), road.known);
    }
  }
  if (Any(starts_over)) {
    road.known = Choose(starts_over, FirstRoadKnowledge(p, in), road.known);
    road.stands_too_steep = road.stands_too_steep && !starts_over;
  }
  review.rolls = review.rolls || review.speed > speed_before + 2 * c.speed_noise_mps;
  return review;
}

// Whether there is a lead, and for how long its gap has not been read.
template <class R>
struct Sighting {
  Mask<R> measured;
  Mask<R> has_lead;
  Mask<R> had_lead;
  R unseen_s;
};

template <class R>
Sighting<R> SightLead(const Config& c, const Interval<R>& in) {
  const Mask<R> measured = in.state.gap_m < kInfinity;
  const Mask<R> had_lead = !in.cold && !in.before.answer.has(flag::kNoLead);
  const R unseen_s = in.rare.unseen_s + in.duration;
  const double longest_s = c.max_dropout_s > 0 ? c.max_dropout_s + kTimingSlackS : 0;
  const Mask<R> dropout = !measured && had_lead && in.news.named > 0.0 && in.news.changed == 0.0 &&
                          unseen_s <= longest_s;
  return {.measured = measured,
          .has_lead = measured || dropout,
          .had_lead = had_lead,
          .unseen_s = Select(dropout, unseen_s, R(0.0))};
}

// The age of the oldest lead speed that may be believed, or 0 if any may.
template <class R>
R OldestSpeed(const Interval<R>& in) {
  const R before = in.rare.oldest_speed_s;
  return Select(HasFlag(in.rare.notes, note::kOldSpeedsVoid), R(kTimingSlackS),
                Select(before > 0.0, before + in.duration, R(0.0)));
}

template <class R>
LeadReview<R> FollowLead(const Parameters& p, const Interval<R>& in, const Sighting<R>& sighting,
                         const Bounds<R>& distance) {
  LeadNews<R> news = in.news;
  const R oldest_s = OldestSpeed(in);
  news.speed_mps =
      Select(oldest_s > 0.0 && in.state.time_s - news.time_s > oldest_s, R(kUnset), news.speed_mps);
  const LeadEvidence<R> seen{
      .time_s = in.state.time_s,
      .duration = in.duration,
      .gap_m = Select(sighting.measured, in.state.gap_m, R(0.0)),
      .distance = distance,
      .news = news,
      .measured = sighting.measured,
      .tracked = sighting.has_lead && sighting.had_lead,
      .announced = in.cold || in.news.changed > 0.0,
      .gap_was_short = in.before.answer.has(flag::kGapFellShort),
      .gap_was_long = HasFlag(in.rare.notes, note::kGapDisputed),
      .speed_was_disputed = HasFlag(in.rare.notes, note::kLeadSpeedDisputed),
      .speed_cap_mps =
          Select(HasFlag(in.rare.notes, note::kAnchorDisputed),
                 Max(in.rare.speed_cap_mps - p.config().lead_max_brake_mps2 * in.duration, R(0.0)),
                 R(kInfinity))};
  LeadReview<R> lead = p.config().policy == Policy::kGuarded
                           ? ReviewLead(p, in.before.lead, seen)
                           : TakeLeadAtItsWord(p, in.before.lead, seen, sighting.has_lead);
  if (Any(!sighting.has_lead)) {
    // What was read while there was no lead is not the next one's speed.
    lead.track = SelectRecord<LeadTrack, R>(sighting.has_lead, lead.track,
                                            {.reading_time_s = in.state.time_s});
  }
  return lead;
}

// For how long the lead is still declared not to brake. A vehicle's first lead, one that comes back
// under the same ID, and one that a longer gap uncovers may have been there all along, and get
// none.
template <class R>
R ReviewGrace(const Config& c, const Interval<R>& in, const Sighting<R>& sighting,
              LeadReview<R>& lead) {
  if (c.cut_in_grace_s == 0 || c.policy != Policy::kGuarded) return 0.0;
  const R left = in.rare.grace_left_s - in.duration;
  lead.braking_alarm = lead.braking_alarm || (left >= 0.0 && lead.lost_speed);
  // A jump during an alarm may be the way back from a stray.
  const Mask<R> appeared = !sighting.had_lead || (lead.jumped && lead.gap_is_short && !in.alarmed);
  const Mask<R> cut_in = sighting.has_lead && !in.cold &&
                         (in.news.changed > 0.0 || (in.news.named == 0.0 && appeared));
  return Select(lead.is_new, Select(cut_in, R(c.cut_in_grace_s), R(0.0)),
                Select(lead.braking_alarm || lead.gap_alarm, R(0.0), Max(left, R(0.0))));
}

template <class R>
struct Alarms {
  R reasons;  // the flags of every broken assumption
  R until_s;
};

template <class R>
Alarms<R> RaiseAlarms(const Parameters& p, const Interval<R>& in, const VehicleReview<R>& vehicle,
                      const LeadReview<R>& lead, Mask<R> overflows) {
  const Config& c = p.config();
  const RoadReview<R>& road = vehicle.road;
  const auto held = [&](Mask<R> now, std::uint32_t flag) {
    return FlagIf<R>(now || (in.alarmed && in.before.answer.has(flag)), flag);
  };
  Mask<R> alarm = lead.braking_alarm || lead.gap_alarm || overflows;
  R reasons = FlagIf<R>(in.duration > p.constants().longest_hold, flag::kLateSample);
  if (Any(alarm || in.alarmed)) {
    reasons = reasons + held(lead.braking_alarm, flag::kLeadBraking) +
              held(lead.gap_alarm, flag::kGapMismatch) + held(overflows, flag::kCommandOverflow);
  }
  if (c.policy == Policy::kGuarded || c.delay_s + c.actuator_lag_s == 0) {
    alarm = alarm || road.residual_alarm || road.grade_alarm;
    if (Any(alarm || in.alarmed || road.stands_too_steep || vehicle.overridden.upward)) {
      reasons = reasons + held(road.residual_alarm, flag::kResidual) +
                held(road.grade_alarm || road.stands_too_steep, flag::kGrade) +
                FlagIf<R>(vehicle.overridden.upward, flag::kOverride);
    }
  } else {
    reasons = reasons + static_cast<double>(flag::kUnmodelledDelay);
  }
  // Less the slack, so that the last state of an alarm does not depend on the clock's rounding.
  return {.reasons = reasons,
          .until_s = Select(alarm, in.state.time_s + (kAlarmHoldS - kTimingSlackS),
                            Select(in.alarmed, in.before.alarm_until_s, R(-kInfinity)))};
}

// The interval between the previous state and this one, reviewed.
template <class R>
struct Review {
  Situation<R> now;
  R residual;
  R blur;
  Alarms<R> alarms;
  RareMemory<R> rare;
  Mask<R> measured;
  Mask<R> has_lead;
  Mask<R> starts_over;
  Mask<R> new_lead;
  Mask<R> overridden;
  Mask<R> gap_is_short;
};

template <class R, class Commands>
Review<R> ReviewInterval(const Parameters& p, const State<R>& state, const LeadNews<R>& news,
                         const Memory<R>& before, const RareMemory<R>& rare,
                         const Commands& commands) {
  const Config& c = p.config();
  const Mask<R> cold = IsUnset(before.state.time_s);
  const Interval<R> in{
      .state = state,
      .news = news,
      .before = before,
      .rare = rare,
      .cold = cold,
      .alarmed = state.time_s < before.alarm_until_s,
      .duration = Select(cold, R(c.control_period_s), state.time_s - before.state.time_s)};
  const VehicleReview<R> vehicle = ReviewVehicle(p, in, commands);
  const Sighting<R> sighting = SightLead(c, in);
  LeadReview<R> lead = FollowLead(p, in, sighting, vehicle.distance);
  const R grace_s = ReviewGrace(c, in, sighting, lead);
  const Mask<R> capped = lead.speed_cap_mps < kInfinity;
  return {.now = {.time_s = state.time_s,
                  .since_last_s = in.duration,
                  .speed = vehicle.speed,
                  .actuator = vehicle.actuator,
                  .widest_limits = WidestLimits(c, rare),
                  .observer = vehicle.road.known.observer,
                  .lead = lead.track,
                  .grace_s = grace_s,
                  .rolls = vehicle.rolls,
                  .lead_jumped = lead.jumped},
          .residual = vehicle.road.residual,
          .blur = vehicle.road.known.blur,
          .alarms = RaiseAlarms(p, in, vehicle, lead, Overflows(commands, c.delay_s, state.time_s)),
          .rare = {.unseen_s = sighting.unseen_s,
                   .grace_left_s = grace_s,
                   .former_accel_mps2 = rare.former_accel_mps2,
                   .former_brake_mps2 = rare.former_brake_mps2,
                   .speed_shift_mps = vehicle.speed_shift,
                   .speed_error_mps = vehicle.speed_error,
                   .oldest_speed_s = OldestSpeed(in),
                   .speed_cap_mps = Select(capped, lead.speed_cap_mps, R(0.0)),
                   .notes = FlagIf<R>(vehicle.speed_is_disputed, note::kSpeedDisputed) +
                            FlagIf<R>(lead.gap_is_long, note::kGapDisputed) +
                            FlagIf<R>(capped, note::kAnchorDisputed) +
                            FlagIf<R>(lead.speed_is_disputed, note::kLeadSpeedDisputed)},
          .measured = sighting.measured,
          .has_lead = sighting.has_lead,
          .starts_over = vehicle.starts_over,
          .new_lead = lead.is_new,
          .overridden = vehicle.overridden.any,
          .gap_is_short = lead.gap_is_short ||
                          (in.alarmed && !lead.jumped && before.answer.has(flag::kGapFellShort))};
}

}  // namespace safegap::kernel

#endif  // SAFEGAP_CORE_KERNEL_REVIEW_H_
