// One tick of the filter, for one vehicle or a vector of them: review the interval that has passed,
// ask the policy for its ceiling, and answer.

#ifndef SAFEGAP_CORE_KERNEL_STEP_H_
#define SAFEGAP_CORE_KERNEL_STEP_H_

#include "core/kernel/guard.h"
#include "core/kernel/review.h"
#include "safegap/core/road.h"

namespace safegap::kernel {

// What a policy made of the review.
template <class R>
struct Verdict {
  Ceiling<R> ceiling;
  Flags<R> flags;
  R sigma_mps = kUnset;
  R hold_gap_m = kUnset;
};

template <class R, class Commands>
Verdict<R> GuardedVerdict(const Parameters& p, const Review<R>& review, const Memory<R>& before,
                          const Commands& commands) {
  const Config& c = p.config();
  const Situation<R>& now = review.now;
  const Answer<R>& last = before.answer;
  const Mask<R> alarm = !review.alarms.reasons.Equals(0);
  GuardMode<R> mode(
      last, {.has_lead = review.has_lead,
             .new_lead = review.new_lead,
             .alarm = alarm,
             .overridden = review.overridden,
             .margin_lost = Margin(c, now.lead.gap_high_m, now.speed - c.speed_noise_mps) < 0.0,
             .collided = now.lead.gap_high_m < 0.0});
  Hold<R> hold{.gap_m = Select(review.new_lead, R(kUnset), before.hold_gap_m),
               .accel = last.max_safe_accel_mps2,
               .binds = last.has(flag::kHolding) && !review.new_lead};
  const Ceiling<R> ceiling = Guard(p, now, commands, mode, hold);
  mode.Withhold(alarm);
  return {.ceiling = ceiling,
          .flags = mode.flags().Set(flag::kHolding, hold.binds && review.has_lead),
          .hold_gap_m = Select(review.has_lead, hold.gap_m, R(kUnset))};
}

template <class R>
Verdict<R> PaperVerdict(const Parameters& p, const Review<R>& review, const Memory<R>& before,
                        R read_margin) {
  const Config& c = p.config();
  const Situation<R>& now = review.now;
  const bool observes = UsesObserver(c.policy);
  const R margin = Select(review.has_lead && !review.measured,
                          Margin(c, now.lead.gap_low_m, now.speed), read_margin);
  const R sigma = PaperSigma(p, Select(review.starts_over, R(kUnset), before.sigma_mps),
                             now.since_last_s, margin, now.observer.bound);
  const R accel = BarrierAccel(p, margin, now.speed, PaperLeadSpeed(now.lead, now.time_s),
                               observes ? now.observer.estimate : R(0.0), sigma);
  Flags<R> flags(flag::kPolicy);
  flags.Set(flag::kNoLead, !review.has_lead);
  // The theorem knows of no push that the observer cannot follow, and of no Euler steps.
  if (observes && c.accel_tolerance_mps2 == 0 && !Stepped<R>(p)) {
    flags.Set(flag::kTheoremHolds,
              review.alarms.reasons.Equals(0) && accel >= -c.max_brake_mps2 &&
                  PaperTheoremHolds(p, read_margin, now.observer.bound, sigma));
  }
  return {.ceiling = {accel, Constraint::kBarrier},
          .flags = flags,
          .sigma_mps = Select(IsUnset(sigma), R(kUnset), sigma)};
}

// The nominal, within the verdict's ceiling and the vehicle's limits, with every diagnostic.
template <class R>
Answer<R> MakeAnswer(const Config& c, const State<R>& state, const Review<R>& review,
                     const Verdict<R>& verdict, R margin) {
  const R nominal = state.nominal_accel_mps2;
  const R full_braking = -c.max_brake_mps2;
  const Mask<R> restrains = review.has_lead && verdict.ceiling.accel < c.max_accel_mps2;
  Ceiling<R> command =
      Choose(restrains, verdict.ceiling, {c.max_accel_mps2, Constraint::kAccelLimit});
  const R max_safe = Max(command.accel, full_braking);
  command = Choose(nominal <= max_safe, Ceiling(nominal, Constraint::kNone), command);
  command =
      Choose(command.accel < full_braking, Ceiling(full_braking, Constraint::kBrakeLimit), command);

  Flags<R> flags = verdict.flags | review.alarms.reasons | command.constraint;
  flags.Set(flag::kGapFellShort, review.gap_is_short);
  flags.Set(flag::kColdStart, review.cold);
  flags.Set(flag::kIntervened, restrains && nominal > max_safe && nominal < kInfinity);
  flags.Set(flag::kSaturated,
            !(command.accel == nominal) && (!restrains || command.accel == full_braking));

  const Observer<R>& observer = review.now.observer;
  R error = kUnset;
  if (const Mask<R> graded = !IsUnset(state.true_grade); Any(graded)) {
    const R truth = c.time_headway_s * RoadResistance(state.true_grade, c.rolling_resistance);
    error = Select(graded, truth - observer.estimate, error);
  }
  return {.accel_mps2 = command.accel,
          .max_safe_accel_mps2 = max_safe,
          .margin_m = margin,
          .disturbance_estimate_mps = observer.estimate,
          .observer_error_bound_mps = observer.bound,
          .observer_residual_mps = review.residual,
          .observer_error_mps = error,
          .flags = flags.stored()};
}

// Hands the new Memory and RareMemory to `keep`, which may overwrite the old. `state` must follow
// the one in `before`; lanes that are not `active` compute nothing of use. `commands` holds the
// newest first, behind size(), Get(i), Put(i, command) and Append(command).
template <class R, class Commands, class Keep>
void Step(const Parameters& p, const State<R>& state, const LeadNews<R>& news,
          const Memory<R>& before, const RareMemory<R>& rare, const Commands& commands,
          Mask<R> active, const Keep& keep) {
  const Config& c = p.config();
  if (c.policy == Policy::kGuarded) {
    ForgetDoubtfulCommands(p, commands, state.time_s - before.state.time_s,
                           HasFlag(rare.notes, note::kRestepped));
  }
  const Review<R> review = ReviewInterval(p, state, news, before, rare, commands);
  const Situation<R>& now = review.now;
  const R margin =
      Select(review.measured, Margin(c, state.gap_m, Max(state.speed_mps, R(0.0))), R(kUnset));
  const Verdict<R> verdict = c.policy == Policy::kGuarded
                                 ? GuardedVerdict(p, review, before, commands)
                                 : PaperVerdict(p, review, before, margin);
  const Answer<R> answer = MakeAnswer(c, state, review, verdict, margin);
  keep(Memory<R>{.state = state,
                 .answer = answer,
                 .lead = now.lead,
                 .time_headway_s = c.time_headway_s,
                 .noise_weight = now.observer.noise_weight,
                 .estimate_blur_mps = review.blur,
                 .actuator_low_mps2 = now.actuator.low,
                 .actuator_high_mps2 = now.actuator.high,
                 .sigma_mps = verdict.sigma_mps,
                 .hold_gap_m = verdict.hold_gap_m,
                 .alarm_until_s = review.alarms.until_s},
       review.rare);
  Send(commands, p.constants().latest_delay,
       SentCommand<R>{.time_s = state.time_s, .accel_mps2 = answer.accel_mps2}, active);
}

}  // namespace safegap::kernel

#endif  // SAFEGAP_CORE_KERNEL_STEP_H_
