// One tick of the filter, for one vehicle or a vector of them: review the interval that has passed,
// ask the policy for its ceiling, and answer.

#ifndef SAFEGAP_CORE_KERNEL_STEP_H_
#define SAFEGAP_CORE_KERNEL_STEP_H_

#include "core/kernel/guard.h"
#include "core/kernel/hindsight.h"
#include "core/kernel/paper_policies.h"
#include "safegap/core/road.h"

namespace safegap::kernel {

// A broken assumption withholds the guarantee for this long, so that one which noise hides from
// some samples does not make it flicker.
inline constexpr double kAlarmHoldS = 1;

template <class R>
R FlagIf(Mask<R> condition, std::uint32_t flag) {
  return Select(condition, R(static_cast<double>(flag)), R(0.0));
}

// The interval between the previous state and this one, reviewed.
template <class R>
struct Review {
  Situation<R> now;
  R residual;
  R blur;
  R reasons;  // the flags of every broken assumption
  R notes;    // flags for the next review
  R alarm_until_s;
  Mask<R> has_lead;
  Mask<R> starts_over;  // the vehicle is new, or its config is
  Mask<R> new_lead;
  Mask<R> overridden;
};

template <class R, class Commands>
Review<R> ReviewInterval(const Parameters& p, const State<R>& state, const LeadNews<R>& news,
                         const Memory<R>& before, const Commands& commands) {
  const Config& c = p.config();
  const bool guarded = c.policy == Policy::kGuarded;
  const Answer<R>& last = before.answer;
  const Mask<R> cold = IsUnset(before.state.time_s);
  const Mask<R> starts_over = cold || last.has(flag::kReconfigured);
  const R since_s = Select(cold, state.time_s, before.state.time_s);
  const R duration = Select(cold, R(c.control_period_s), state.time_s - since_s);
  const R speed = Max(state.speed_mps, R(0.0));
  const R speed_before = Select(cold, speed, Max(before.state.speed_mps, R(0.0)));

  const Bounds<R> actuator{Select(cold, R(-c.max_brake_mps2), before.actuator_low_mps2),
                           Select(cold, R(c.max_accel_mps2), before.actuator_high_mps2)};
  Effort<R> effort = guarded ? DelayedEffort(c, commands, actuator, since_s, duration)
                             : UndelayedEffort(c, last.accel_mps2);
  const Override<R> overridden =
      TakeApplied(c, Select(cold, R(kUnset), state.applied_accel_mps2), duration, effort);
  const Motion<R> motion = ReviewMotion(p, effort, speed_before, speed, duration);
  RoadReview<R> road = ReviewRoad(
      p, {last.disturbance_estimate_mps, last.observer_error_bound_mps, before.noise_weight},
      before.estimate_blur_mps, motion, effort.known && !starts_over);
  if (Any(starts_over)) {
    // Under a new config the old estimate is still the best guess, but its bound is void.
    const R kept = last.disturbance_estimate_mps * (c.time_headway_s / before.time_headway_s);
    Observer<R>& observer = road.observer;
    observer.estimate =
        Select(cold, R(c.initial_estimate_mps), Select(starts_over, kept, observer.estimate));
    observer.bound = Select(cold, R(c.initial_error_bound_mps),
                            Select(starts_over, LargestError(p, kept), observer.bound));
    road.grade_alarm = road.grade_alarm && !starts_over;
    road.blur = Select(starts_over, BeyondRoads(p, observer.estimate), road.blur);
  }

  const Mask<R> has_lead = state.gap_m < kInfinity;
  const Mask<R> alarmed = state.time_s < before.alarm_until_s;
  const LeadEvidence<R> evidence{state.time_s,
                                 duration,
                                 Select(has_lead, state.gap_m, R(0.0)),
                                 motion.distance,
                                 news,
                                 has_lead && before.state.gap_m < kInfinity && !cold,
                                 cold || news.changed > 0.0,
                                 alarmed && last.has(flag::kGapFellShort)};
  LeadReview<R> lead = guarded ? ReviewLead(p, before.lead, evidence)
                               : TakeLeadAtItsWord(p, before.lead, evidence, has_lead);
  // What was read while there was no lead is not the next one's speed.
  lead.track.reading_mps = Select(has_lead, lead.track.reading_mps, R(kUnset));
  lead.track.reading_time_s = Select(has_lead, lead.track.reading_time_s, state.time_s);

  const bool modelled = guarded || c.delay_s + c.actuator_lag_s == 0;
  const auto raised = [&](Mask<R> now, std::uint32_t flag) {
    return FlagIf<R>(now || (alarmed && last.has(flag)), flag);
  };
  Mask<R> alarm = lead.braking_alarm || lead.gap_alarm;
  R reasons = FlagIf<R>(duration > p.constants().longest_hold, flag::kLateSample);
  R notes = 0.0;
  if (Any(alarm || alarmed)) {
    notes = raised(lead.fell_short, flag::kGapFellShort);
    reasons = reasons + raised(lead.braking_alarm, flag::kLeadBraking) +
              raised(lead.gap_alarm, flag::kGapMismatch);
  }
  if (modelled) {
    alarm = alarm || road.residual_alarm || road.grade_alarm;
    if (Any(alarm || alarmed || overridden.upward)) {
      reasons = reasons + raised(road.residual_alarm, flag::kResidual) +
                raised(road.grade_alarm, flag::kGrade) +
                FlagIf<R>(overridden.upward, flag::kOverride);
    }
  } else {
    reasons = reasons + static_cast<double>(flag::kUnmodelledDelay);
  }
  return {{state.time_s, duration, speed, effort.actuator, road.observer, lead.track,
           speed > speed_before + 2 * c.speed_noise_mps},
          road.residual,
          road.blur,
          reasons,
          notes,
          Select(alarm, state.time_s + kAlarmHoldS,
                 Select(alarmed, before.alarm_until_s, R(-kInfinity))),
          has_lead,
          starts_over,
          lead.is_new,
          overridden.any};
}

// What a policy made of the review.
template <class R>
struct Verdict {
  Ceiling<R> ceiling;
  R flags;
  R sigma_mps;
  R hold_gap_m;
};

template <class R, class Commands>
Verdict<R> GuardedVerdict(const Parameters& p, const Review<R>& review, const Memory<R>& before,
                          const Commands& commands) {
  const Mask<R> anew = review.starts_over || review.new_lead;
  const Mask<R> unbroken = review.reasons == 0.0;
  const Hold<R> hold{Select(review.new_lead, R(kUnset), before.hold_gap_m),
                     before.answer.max_safe_accel_mps2,
                     before.answer.has(flag::kHolding) && !review.new_lead};
  const GuardMode<R> mode{before.answer.guaranteed() && unbroken && !anew && !review.overridden,
                          anew || before.answer.has(flag::kReopening), hold};
  const GuardDecision<R> decision = Guard(p, review.now, commands, mode, review.has_lead);
  const R flags = FlagIf<R>(decision.mode.safe && unbroken, flag::kGuaranteed | flag::kCollisionFree) +
                  FlagIf<R>(review.has_lead && !decision.mode.safe, flag::kInsufficientMargin) +
                  FlagIf<R>(decision.mode.reopening, flag::kReopening) +
                  FlagIf<R>(decision.mode.hold.set, flag::kHolding);
  return {decision.ceiling, flags, kUnset,
          Select(review.has_lead, decision.mode.hold.gap_m, R(kUnset))};
}

template <class R>
Verdict<R> PaperVerdict(const Parameters& p, const Review<R>& review, const Memory<R>& before,
                        R margin) {
  const Config& c = p.config();
  const Situation<R>& now = review.now;
  const bool observes = UsesObserver(c.policy);
  const R sigma = PaperSigma(p, Select(review.starts_over, R(kUnset), before.sigma_mps),
                             now.since_last_s, margin, now.observer.bound);
  const R accel = BarrierAccel(p, margin, now.speed, PaperLeadSpeed(now.lead, now.time_s),
                               observes ? now.observer.estimate : R(0.0), sigma);
  R flags = static_cast<double>(flag::kPolicy);
  if (observes) {
    flags = flags + FlagIf<R>(review.reasons == 0.0 && accel >= -c.max_brake_mps2 &&
                                  PaperTheoremHolds(p, margin, now.observer.bound, sigma),
                              flag::kTheoremHolds);
  }
  return {
      {accel, Code(Constraint::kBarrier)}, flags, Select(IsUnset(sigma), R(kUnset), sigma), kUnset};
}

// Hands the new memory to `keep`, which may overwrite `before`. `state` must follow the one in
// `before`; lanes that are not `active` compute nothing of use. `commands` holds the newest first,
// behind size(), Get(i), Put(i, command) and Append(command).
template <class R, class Commands, class Keep>
void Step(const Parameters& p, const State<R>& state, const LeadNews<R>& news,
          const Memory<R>& before, const Commands& commands, Mask<R> active, const Keep& keep) {
  const Config& c = p.config();
  const Review<R> review = ReviewInterval(p, state, news, before, commands);
  const Situation<R>& now = review.now;
  const R margin = Select(review.has_lead, Margin(c, state.gap_m, now.speed), R(kUnset));
  const Verdict<R> verdict = c.policy == Policy::kGuarded
                                 ? GuardedVerdict(p, review, before, commands)
                                 : PaperVerdict(p, review, before, margin);

  const R nominal = state.nominal_accel_mps2;
  const Mask<R> restrains = review.has_lead && verdict.ceiling.accel < c.max_accel_mps2;
  Ceiling<R> command = Ceiling<R>::Choose(restrains, verdict.ceiling,
                                          {c.max_accel_mps2, Code(Constraint::kAccelLimit)});
  const R max_safe = Max(command.accel, R(-c.max_brake_mps2));
  command = Ceiling<R>::Choose(nominal <= max_safe, {nominal, Code(Constraint::kNone)}, command);
  command = Ceiling<R>::Choose(command.accel < -c.max_brake_mps2,
                               {-c.max_brake_mps2, Code(Constraint::kBrakeLimit)}, command);
  const Mask<R> saturated =
      !(command.accel == nominal) && (!restrains || command.accel == -c.max_brake_mps2);
  const Mask<R> intervened = restrains && nominal > max_safe && nominal < kInfinity;

  R error = kUnset;
  if (const Mask<R> graded = !IsUnset(state.true_grade); Any(graded)) {
    const R truth = c.time_headway_s * RoadResistance(state.true_grade, c.rolling_resistance);
    error = Select(graded, truth - now.observer.estimate, error);
  }
  const R flags = verdict.flags + review.reasons + review.notes + command.code +
                  FlagIf<R>(!review.has_lead, flag::kNoLead) +
                  FlagIf<R>(IsUnset(before.state.time_s), flag::kColdStart) +
                  FlagIf<R>(intervened, flag::kIntervened) + FlagIf<R>(saturated, flag::kSaturated);

  keep(Memory<R>{state,
                 {command.accel, max_safe, margin, now.observer.estimate, now.observer.bound,
                  review.residual, error, flags},
                 now.lead,
                 c.time_headway_s,
                 now.observer.noise_weight,
                 review.blur,
                 now.actuator.low,
                 now.actuator.high,
                 verdict.sigma_mps,
                 verdict.hold_gap_m,
                 review.alarm_until_s});
  Send(commands, c.delay_s, SentCommand<R>{state.time_s, command.accel}, active);
}

}  // namespace safegap::kernel

#endif  // SAFEGAP_CORE_KERNEL_STEP_H_
