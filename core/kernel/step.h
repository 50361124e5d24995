// One tick of the filter, for one vehicle or a vector of them: review the interval that has passed,
// ask the policy for its ceiling, and answer.

#ifndef SAFEGAP_CORE_KERNEL_STEP_H_
#define SAFEGAP_CORE_KERNEL_STEP_H_

#include "core/kernel/guard.h"
#include "core/kernel/review.h"

namespace safegap::kernel {

// What a policy made of the review.
template <class R>
struct Verdict {
  Ceiling<R> ceiling;
  R flags;
  R sigma_mps = kUnset;
  R hold_gap_m = kUnset;
};

template <class R, class Commands>
Verdict<R> GuardedVerdict(const Parameters& p, const Review<R>& review, const Memory<R>& before,
                          const Commands& commands) {
  const Answer<R>& last = before.answer;
  const Mask<R> unbroken = review.alarms.reasons == 0.0;
  const Mask<R> proof_stands = unbroken && !review.new_lead && !review.overridden;
  const GuardMode<R> mode{.safe = proof_stands && last.guaranteed(),
                          .collision_free = proof_stands && last.collision_free(),
                          .reopening = review.new_lead || last.has(flag::kReopening),
                          .hold = {.gap_m = Select(review.new_lead, R(kUnset), before.hold_gap_m),
                                   .accel = last.max_safe_accel_mps2,
                                   .set = last.has(flag::kHolding) && !review.new_lead}};
  const GuardDecision<R> decision = Guard(p, review.now, commands, mode, review.has_lead);
  const GuardMode<R>& next = decision.mode;
  return {.ceiling = decision.ceiling,
          .flags = FlagIf<R>(next.safe && unbroken, flag::kGuaranteed) +
                   FlagIf<R>(next.collision_free && unbroken, flag::kCollisionFree) +
                   FlagIf<R>(review.has_lead && !next.safe, flag::kInsufficientMargin) +
                   FlagIf<R>(next.reopening, flag::kReopening) +
                   FlagIf<R>(next.hold.set && review.has_lead, flag::kHolding),
          .hold_gap_m = Select(review.has_lead, next.hold.gap_m, R(kUnset))};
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
  R flags = static_cast<double>(flag::kPolicy);
  if (observes) {
    flags = flags + FlagIf<R>(review.alarms.reasons == 0.0 && accel >= -c.max_brake_mps2 &&
                                  PaperTheoremHolds(p, read_margin, now.observer.bound, sigma),
                              flag::kTheoremHolds);
  }
  return {.ceiling = {accel, Code(Constraint::kBarrier)},
          .flags = flags,
          .sigma_mps = Select(IsUnset(sigma), R(kUnset), sigma)};
}

// Hands the new Memory and RareMemory to `keep`, which may overwrite the old. `state` must follow
// the one in `before`; lanes that are not `active` compute nothing of use. `commands` holds the
// newest first, behind size(), Get(i), Put(i, command) and Append(command).
template <class R, class Commands, class Keep>
void Step(const Parameters& p, const State<R>& state, const LeadNews<R>& news,
          const Memory<R>& before, const RareMemory<R>& rare, const Commands& commands,
          Mask<R> active, const Keep& keep) {
  const Config& c = p.config();
  const Review<R> review = ReviewInterval(p, state, news, before, rare, commands);
  const Situation<R>& now = review.now;
  const R margin =
      Select(review.measured, Margin(c, state.gap_m, Max(state.speed_mps, R(0.0))), R(kUnset));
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
  const R flags = verdict.flags + review.alarms.reasons + command.code +
                  FlagIf<R>(review.gap_is_short, flag::kGapFellShort) +
                  FlagIf<R>(!review.has_lead, flag::kNoLead) +
                  FlagIf<R>(IsUnset(before.state.time_s), flag::kColdStart) +
                  FlagIf<R>(intervened, flag::kIntervened) + FlagIf<R>(saturated, flag::kSaturated);

  keep(Memory<R>{.state = state,
                 .answer = {.accel_mps2 = command.accel,
                            .max_safe_accel_mps2 = max_safe,
                            .margin_m = margin,
                            .disturbance_estimate_mps = now.observer.estimate,
                            .observer_error_bound_mps = now.observer.bound,
                            .observer_residual_mps = review.residual,
                            .observer_error_mps = error,
                            .flags = flags},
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
  Send(commands, c.delay_s, SentCommand<R>{state.time_s, command.accel}, active);
}

}  // namespace safegap::kernel

#endif  // SAFEGAP_CORE_KERNEL_STEP_H_
