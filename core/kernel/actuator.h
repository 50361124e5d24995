// From commands to what engine and brakes deliver: after a delay, through a lag, at some share.

#ifndef SAFEGAP_CORE_KERNEL_ACTUATOR_H_
#define SAFEGAP_CORE_KERNEL_ACTUATOR_H_

#include "core/kernel/values.h"
#include "safegap/core/memory.h"
#include "safegap/core/parameters.h"

namespace safegap::kernel {

// The widest limits that the vehicle has had. A command that is not known lies within them.
template <class R>
Bounds<R> WidestLimits(const Config& c, const RareMemory<R>& rare) {
  return {.low = -Max(rare.former_brake_mps2, R(c.max_brake_mps2)),
          .high = Max(rare.former_accel_mps2, R(c.max_accel_mps2))};
}

// What a command delivers once it has settled. One that was sent under wider limits may act in
// full, or be cut to the present ones.
template <class R>
Bounds<R> Delivered(const Config& c, const Bounds<R>& widest, R command) {
  return Choose(IsUnset(command), widest,
                {.low = Min(command, Min(command, R(c.max_accel_mps2)) * c.min_engine_share),
                 .high = Max(command, Max(command, R(-c.max_brake_mps2)) * c.min_brake_share)});
}

// The largest command that surely delivers no more than `accel`.
template <class R>
R CommandDeliveringAtMost(const Config& c, R accel) {
  return Min(accel, accel * (1 / c.min_brake_share));
}

// The command that delivers `accel` at the middle of the declared shares.
template <class R>
R CommandDeliveringAbout(const Config& c, R accel) {
  return accel *
         Select(accel < 0.0, R(2 / (1 + c.min_brake_share)), R(2 / (1 + c.min_engine_share)));
}

// A lagging actuator's way toward a constant input.
template <class R>
struct Response {
  R end;
  R integral;
};

// `settled` is 1 - exp(-duration / lag).
template <class R>
Response<R> Respond(double lag_s, R start, R input, R duration, R settled) {
  const R change = settled * (input - start);
  return {.end = start + change, .integral = input * duration - lag_s * change};
}

// Calls visit(duration, end, command) for each stretch of [0, horizon] after `origin_s`, in order,
// with the command that reaches the actuators then; it is unset if unknown. A stretch may be empty,
// and must then have no effect, so that an answer does not depend on the other lanes' queues.
template <class R, class Commands, class Visit>
void ForEachStretch(const Commands& commands, double delay_s, R origin_s, R horizon,
                    const Visit& visit) {
  R reached = 0.0;
  R command = kUnset;
  for (int i = commands.size() - 1;; --i) {
    const SentCommand<R> next = i >= 0 ? commands.Get(i) : SentCommand<R>{.time_s = kInfinity};
    const R start = Clamp((next.time_s - origin_s) + delay_s, 0.0, horizon);
    if (Any(start > reached)) visit(start - reached, start, command);
    if (i < 0 || !Any(start < horizon)) return;
    reached = start;
    command = next.accel_mps2;
  }
}

// A state that comes this many periods after the previous one is taken to have had others between.
inline constexpr double kPeriodsToSkipAState = 1.5;

// States that this filter never saw may have been answered by another copy of it, with any command.
// So the command since its latest state becomes unknown. With no delay and no lag, it is over
// anyway.
template <class R, class Commands>
void ForgetSkippedCommands(const Config& c, const Commands& commands, R since_last_s) {
  if (c.delay_s + c.actuator_lag_s == 0 || commands.size() == 0) return;
  const Mask<R> skipped = since_last_s > kPeriodsToSkipAState * c.control_period_s;
  if (!Any(skipped)) [[likely]]
    return;
  const SentCommand<R> newest = commands.Get(0);
  commands.Put(
      0, {.time_s = newest.time_s, .accel_mps2 = Select(skipped, R(kUnset), newest.accel_mps2)});
}

// Whether a command sent now would push out one that has yet to finish acting.
template <class R, class Commands>
Mask<R> Overflows(const Commands& commands, double delay_s, R now_s) {
  const int size = commands.size();
  if (size < static_cast<int>(kMaxCommandsInFlight)) [[likely]]
    return Mask<R>{};
  return commands.Get(size - 1).time_s > -kInfinity &&
         (commands.Get(size - 2).time_s - now_s) + delay_s > 0.0;
}

// Puts a command at the head of the queue and forgets those that have finished acting.
template <class R, class Commands>
void Send(const Commands& commands, double delay_s, const SentCommand<R>& sent, Mask<R> active) {
  SentCommand<R> carried = sent;
  R newer_s = sent.time_s;
  const int size = commands.size();
  for (int i = 0; i < size; ++i) {
    const SentCommand<R> older = commands.Get(i);
    commands.Put(i, carried);
    const Mask<R> acts = (newer_s - sent.time_s) + delay_s > 0.0;
    newer_s = older.time_s;
    carried = Choose(acts, older, {});
  }
  if (Any(active && carried.time_s > -kInfinity) && size < static_cast<int>(kMaxCommandsInFlight)) {
    commands.Append(carried);
  }
}

}  // namespace safegap::kernel

#endif  // SAFEGAP_CORE_KERNEL_ACTUATOR_H_
