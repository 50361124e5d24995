// What happened to the vehicle itself between its last two states: the u that acted, and how far
// it went.

#ifndef SAFEGAP_CORE_KERNEL_HINDSIGHT_H_
#define SAFEGAP_CORE_KERNEL_HINDSIGHT_H_

#include "core/kernel/actuator.h"

namespace safegap::kernel {

// Alarms allow this much for the caller's rounding. No bound is loosened by it.
inline constexpr double kAccelToleranceMps2 = 0.005;
// Within one interval an override is taken to keep within the limits, the tyres' grip and its mean.
inline constexpr double kGripMps2 = 10;

// The u that acted over an interval.
template <class R>
struct Effort {
  R mean;              // what the observer takes
  Bounds<R> possible;  // of the true mean
  Bounds<R> extremes;  // of u at any moment
  Bounds<R> actuator;  // of u at the end
  Mask<R> known;
};

template <class R>
Bounds<R> WithinLimits(const Config& c, R also) {
  return {.low = Min(also, R(-Min(c.max_brake_mps2, kGripMps2))),
          .high = Max(also, R(Min(c.max_accel_mps2, kGripMps2)))};
}

// As the paper has it: the last command acted at once.
template <class R>
Effort<R> UndelayedEffort(const Config& c, const Bounds<R>& widest, R command) {
  const Bounds<R> delivered = Delivered(c, widest, command);
  const bool exact = c.delay_s + c.actuator_lag_s == 0;
  return {.mean = command,
          .possible = delivered,
          .extremes = exact ? delivered : WithinLimits(c, command),
          .actuator = delivered,
          .known = !IsUnset(command)};
}

// From the commands that were in flight, through the delay, the lag and the shares.
template <class R, class Commands>
Effort<R> DelayedEffort(const Config& c, const Commands& commands, const Bounds<R>& widest,
                        Bounds<R> actuator, R since_s, R duration) {
  const double lag = c.actuator_lag_s;
  Bounds<R> integral{.low = 0.0, .high = 0.0};
  Bounds<R> extremes = lag > 0 ? actuator : Bounds<R>{.low = kInfinity, .high = -kInfinity};
  R unknown_s = 0.0;
  ForEachStretch(commands, c.delay_s, since_s, duration, [&](R stretch, R /*end*/, R command) {
    const Bounds<R> input = Delivered(c, widest, command);
    Response<R> low{.end = input.low, .integral = input.low * stretch};
    Response<R> high{.end = input.high, .integral = input.high * stretch};
    if (lag > 0) {
      const R settled = OneMinusExp(stretch * (1 / lag));
      low = Respond(lag, actuator.low, input.low, stretch, settled);
      high = Respond(lag, actuator.high, input.high, stretch, settled);
    }
    integral = {.low = integral.low + low.integral, .high = integral.high + high.integral};
    const Bounds<R> end{.low = low.end, .high = high.end};
    actuator = Choose(stretch > 0.0, end, actuator);
    extremes = Choose(stretch > 0.0, Hull(extremes, end), extremes);
    unknown_s = unknown_s + Select(IsUnset(command), stretch, R(0.0));
  });
  const R per_second = 1.0 / duration;
  const Bounds<R> mean{.low = integral.low * per_second, .high = integral.high * per_second};
  return {.mean = mean.middle(),
          .possible = mean,
          .extremes = extremes,
          .actuator = {.low = FlushTiny(actuator.low), .high = FlushTiny(actuator.high)},
          .known = unknown_s <= kTimingSlackS};
}

template <class R>
struct Override {
  Mask<R> any{};
  Mask<R> upward{};  // Braking more than commanded can only add margin.
  R excess = 0.0;    // how much of the actuator's high bound is owed to overrides
};

// Replaces the commanded effort with the one that the caller reported, where there is one. That is
// compared with the commands alone: a bound that an override has raised would hide the rest of it.
template <class R>
Override<R> TakeApplied(const Config& c, R applied, R duration, R time_s, R excess,
                        Effort<R>& effort) {
  const Mask<R> given = !IsUnset(applied);
  if (!Any(given || excess > 0.0)) return {};
  const double lag = c.policy == Policy::kGuarded ? c.actuator_lag_s : 0;
  const R settled = lag > 0 ? OneMinusExp(duration * (1 / lag)) : R(1.0);
  const Response<R> fading = Respond<R>(lag, excess, 0.0, duration, settled);
  // Rounded stamps move both ends of the interval, and the moments at which commands take over.
  const R shift_s = (4 * kStampRounding) * Abs(time_s);
  const R tolerance =
      kAccelToleranceMps2 + (effort.extremes.high - effort.extremes.low) * shift_s / duration;
  const Mask<R> upward = applied > effort.possible.high - fading.integral / duration + tolerance;
  const Mask<R> any = upward || applied < effort.possible.low - tolerance;

  // At some moment the actuator was at its mean, and the lag has kept it near that since.
  const Bounds<R> hull = Hull(WithinLimits(c, applied), effort.extremes);
  const Bounds<R> mean{.low = Min(applied, applied / c.min_brake_share),
                       .high = Max(applied, applied / c.min_engine_share)};
  const R low = mean.low + settled * Min(hull.low - mean.low, R(0.0));
  const R high = mean.high + settled * Max(hull.high - mean.high, R(0.0));
  const Bounds<R> last{.low = Min(low, low * c.min_engine_share),
                       .high = Max(high, high * c.min_brake_share)};
  const Bounds<R> actuator = Choose(any, Hull(effort.actuator, last), effort.actuator);
  excess = fading.end + (actuator.high - effort.actuator.high);
  effort = {.mean = Select(given, applied, effort.mean),
            .possible = Choose(given, Bounds<R>{.low = applied, .high = applied}, effort.possible),
            .extremes = Choose(any, hull, effort.extremes),
            .actuator = actuator,
            .known = given || effort.known};
  return {.any = any,
          .upward = upward,
          .excess = lag > 0 ? Select(excess > kAccelToleranceMps2, excess, R(0.0)) : R(0.0)};
}

template <class R>
struct Motion {
  Bounds<R> distance;
  Observation<R> road;  // b̄ and q
  Mask<R> may_have_stood;
};

// b̄ = T (mean u - c mean v² - Δv/Δt). The gap cancels out of the general form, so nothing that the
// lead or the radar does can disturb the observer.
template <class R>
Motion<R> ReviewMotion(const Parameters& p, const Effort<R>& effort, R speed_before, R speed,
                       R duration, R time_s) {
  const Config& c = p.config();
  const Parameters::Constants& k = p.constants();
  const double noise = c.speed_noise_mps;
  constexpr double kNotZero = 1e-3;  // m/s², so that neither way below takes forever

  const R speeding_up = Max(effort.extremes.high - k.road_low, R(kNotZero));
  const R fastest = speed_before + noise + speeding_up * duration;
  const R most_drag = c.drag_per_m * fastest * fastest;
  const R slowing = Max(most_drag + k.road_high - effort.extremes.low, R(kNotZero));
  const R least_before = Max(speed_before - noise, R(0.0));
  const R slowest = Max(least_before - slowing * duration, R(0.0));
  // Whether there was time to slow to 0 and get back to the present speed.
  const Mask<R> may_have_stood =
      least_before * speeding_up + Max(speed - noise, R(0.0)) * slowing <=
      duration * speeding_up * slowing;

  // If v' varies by `spread`, v stays within spread s (Δt - s)/Δt of its chord.
  const R spread = Select(may_have_stood, speeding_up + slowing,
                          (effort.extremes.high - effort.extremes.low) +
                              Min(duration * k.road_rate, R(k.road_high - k.road_low)) +
                              (most_drag - c.drag_per_m * slowest * slowest));
  const R bulge = spread * duration;
  const R distance = 0.5 * (speed_before + speed) * duration;
  const R distance_error = (noise + kParabolaPeak * bulge) * duration;

  // The mean of v² along the chord, and how far the real one can be from it.
  const R mean_square = (speed_before * (speed_before + speed) + speed * speed) * (1.0 / 3);
  const R off_chord = noise + kBulgePeak * bulge;
  const R square_error =
      2.0 * Max(speed_before, speed) * (noise + bulge * kBulgeMean) + off_chord * off_chord;
  const R effort_error = Max(effort.possible.high - effort.mean, effort.mean - effort.possible.low);
  const R per_second = 1.0 / duration;
  const R clock_error = (speeding_up + slowing) * (2 * kStampRounding) * Abs(time_s) * per_second;
  const R road = effort.mean - c.drag_per_m * mean_square - (speed - speed_before) * per_second;
  return {.distance = {.low = distance - distance_error, .high = distance + distance_error},
          .road = {.duration = duration,
                   .mean = c.time_headway_s * road,
                   .error = c.time_headway_s *
                            (effort_error + clock_error + c.drag_per_m * square_error)},
          .may_have_stood = may_have_stood};
}

}  // namespace safegap::kernel

#endif  // SAFEGAP_CORE_KERNEL_HINDSIGHT_H_
