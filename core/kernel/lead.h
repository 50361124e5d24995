// Keeps bounds on the gap and on the lead's speed, narrowing them with each reading, and notices
// when the readings contradict one another.

#ifndef SAFEGAP_CORE_KERNEL_LEAD_H_
#define SAFEGAP_CORE_KERNEL_LEAD_H_

#include "core/kernel/actuator.h"

namespace safegap::kernel {

// Alarms allow this much for the caller's rounding and integration. No bound is loosened by it.
inline constexpr double kGapToleranceM = 0.01;
inline constexpr double kSpeedToleranceMps = 0.002;
// A gap this far from where the speeds put it belongs to another lead.
inline constexpr double kNewLeadJumpM = 1;
// Time constants of the smoothed values.
inline constexpr double kSpeedSmoothingS = 0.3;
inline constexpr double kAccelSmoothingS = 0.7;
inline constexpr double kDoubtFadingS = 5;

template <class R>
Mask<R> HasUsableSpeed(const LeadNews<R>& news, R now_s) {
  return kSpeedRange.Contains(news.speed_mps) && news.time_s >= kTimeRange.min &&
         news.time_s <= now_s;
}

// How far a lead gets in `duration` while it brakes as hard as declared, down to standing still.
template <class R>
R LeastLeadTravel(const Config& c, R speed, R duration) {
  const R moving = Min(duration, speed * (1 / c.lead_max_brake_mps2));
  return moving * (speed - (0.5 * c.lead_max_brake_mps2) * moving);
}

// Bounds on the lead's speed `age` after it was within `speed`.
template <class R>
Bounds<R> AgeLeadSpeed(const Config& c, const Bounds<R>& speed, R age) {
  return {Max(speed.low - c.lead_max_brake_mps2 * age, R(0.0)),
          Max(speed.high + c.lead_max_accel_mps2 * age, R(0.0))};
}

// What the tracker is told of one interval.
template <class R>
struct LeadEvidence {
  R time_s;
  R duration;
  R gap_m;             // finite, also where there is no lead
  Bounds<R> distance;  // that the vehicle itself covered
  LeadNews<R> news;
  Mask<R> tracked;     // there is a lead, and there was one at the previous state
  Mask<R> announced;   // this lead is known to be a new one
  Mask<R> suspicious;  // the gap has lately fallen short of what the speeds said
};

template <class R>
struct LeadReview {
  LeadTrack<R> track;
  Mask<R> is_new;
  Mask<R> braking_alarm;
  Mask<R> gap_alarm;
  Mask<R> fell_short;
};

// Moves the smoothed values toward a measurement, within the bounds that `track` already holds.
template <class R>
void SmoothLead(const LeadTrack<R>& before, R measured, R weight, R duration, Mask<R> is_new,
                LeadTrack<R>& track) {
  const R expected = before.speed_mps + before.accel_mps2 * duration;
  const R smoothed = Select(is_new, measured, expected + weight * (measured - expected));
  track.speed_mps = Clamp(smoothed, track.speed_low_mps, track.speed_high_mps);
  // A first speed is no acceleration.
  const Mask<R> starts = is_new || before.speed_high_mps >= kSpeedRange.max;
  const R accel = before.accel_mps2 + (track.speed_mps - expected) / (duration + kAccelSmoothingS);
  track.accel_mps2 = Select(starts, R(0.0), FlushTiny(accel));
  const R fading = before.speed_doubt_mps * (1.0 - duration * (1 / kDoubtFadingS));
  track.speed_doubt_mps =
      Max(Select(starts, R(0.0), FlushTiny(fading)), track.speed_mps - track.speed_low_mps);
}

template <class R>
LeadReview<R> ReviewLead(const Parameters& p, const LeadTrack<R>& before,
                         const LeadEvidence<R>& seen) {
  const Config& c = p.config();
  const double baseline = p.constants().gap_baseline;
  const double noise = c.lead_speed_noise_mps;
  const LeadNews<R>& news = seen.news;
  const R dt = seen.duration;
  const Mask<R> same = seen.tracked && !seen.announced;

  // Three witnesses of the lead's speed: its past, a reading, and the change in gap.
  const Bounds<R> aged = AgeLeadSpeed(c, {before.speed_low_mps, before.speed_high_mps}, dt);

  const R reading = Max(news.speed_mps, R(0.0));
  const R reading_age = seen.time_s - news.time_s;
  const Bounds<R> read = AgeLeadSpeed(c, {reading - noise, reading + noise}, reading_age);
  Mask<R> fresh = HasUsableSpeed(news, seen.time_s) &&
                  (seen.announced || news.time_s > before.reading_time_s ||
                   (news.time_s == before.reading_time_s && IsUnset(before.reading_mps)));

  const Bounds<R> gap{seen.gap_m - c.gap_noise_m, seen.gap_m + c.gap_noise_m};
  const Bounds<R> anchor{before.anchor_low_m - seen.distance.high,
                         before.anchor_high_m - seen.distance.low};
  const R anchor_age = before.anchor_age_s + dt;
  const R per_age = 1.0 / anchor_age;
  const Bounds<R> mean{(gap.low - anchor.high) * per_age, (gap.high - anchor.low) * per_age};
  const Bounds<R> watched = AgeLeadSpeed(c, mean, 0.5 * anchor_age);

  // Do they agree?
  const R least_after_last = before.reading_mps - 2 * noise -
                             c.lead_max_brake_mps2 * (news.time_s - before.reading_time_s);
  const Mask<R> braked = same && fresh &&
                         (reading + kSpeedToleranceMps < least_after_last ||
                          read.high + kSpeedToleranceMps < aged.low);
  R least_travel = LeastLeadTravel(c, before.speed_low_mps, dt);
  least_travel = Select(braked, Min(least_travel, read.low * dt), least_travel);
  const Bounds<R> expected_gap{
      before.gap_low_m + least_travel - seen.distance.high,
      before.gap_high_m + 0.5 * (before.speed_high_mps + aged.high) * dt - seen.distance.low};
  const R closer = expected_gap.low - gap.high;
  const R farther = gap.low - expected_gap.high;
  const R leeway = kGapToleranceM * per_age;
  const Mask<R> disputed =
      fresh && !braked &&
      (read.low - leeway > Min(aged.high, watched.high) || read.high + leeway < watched.low);
  const Mask<R> mismatch = same && (Max(closer, farther) > kGapToleranceM || disputed ||
                                    (!braked && watched.high + leeway < aged.low));
  // A gap that keeps falling short is no string of cut-ins, but a lead speed that lies.
  const Mask<R> jumped =
      same && (farther > kNewLeadJumpM || (closer > kNewLeadJumpM && !seen.suspicious));
  const Mask<R> is_new = !same || jumped;
  const Mask<R> broken = is_new || mismatch || braked;
  fresh = fresh && (!jumped || reading_age <= kTimingSlackS);

  // If so, intersect them. If not, trust the newest, and for the low end the lowest.
  const Bounds<R> heard{Select(fresh, read.low, R(0.0)),
                        Select(fresh, read.high, R(kSpeedRange.max))};
  Bounds<R> speed{Max(Max(aged.low, watched.low), heard.low),
                  Min(Min(aged.high, watched.high), heard.high)};
  const Mask<R> from_reading = is_new || (braked && !mismatch);
  speed.low = Select(mismatch, Min(watched.low, Select(fresh, read.low, aged.low)), speed.low);
  speed.high = Select(mismatch, Min(watched.high, R(kSpeedRange.max)), speed.high);

  LeadTrack<R> track;
  track.speed_high_mps = Select(from_reading, heard.high, speed.high);
  track.speed_low_mps = Min(Select(from_reading, heard.low, speed.low), track.speed_high_mps);
  // A shortfall within the tolerance is carried, so that it adds up to an alarm at any sample rate.
  track.speed_low_mps = Select(broken, track.speed_low_mps, Max(track.speed_low_mps, aged.low));
  track.gap_low_m = Select(broken, gap.low, Clamp(expected_gap.low, gap.low, gap.high));
  track.gap_high_m = Select(broken, gap.high, Clamp(expected_gap.high, track.gap_low_m, gap.high));

  const R earliest_s =
      Select(seen.announced, R(-kInfinity), Select(jumped, seen.time_s, before.reading_time_s));
  track.reading_mps = Select(fresh, reading, Select(is_new, R(kUnset), before.reading_mps));
  track.reading_time_s = Select(fresh, news.time_s, earliest_s);

  const Mask<R> ripe = anchor_age >= baseline;
  const Mask<R> reanchor = broken || ripe;
  track.anchor_low_m = Select(reanchor, track.gap_low_m, anchor.low);
  track.anchor_high_m = Select(reanchor, track.gap_high_m, anchor.high);
  track.anchor_age_s = Select(reanchor, R(0.0), anchor_age);

  const Mask<R> by_reading = fresh && (is_new || (!mismatch && reading_age <= baseline));
  const R span = Select(by_reading, dt, Select(ripe || mismatch, anchor_age, R(0.0)));
  SmoothLead(before, Select(by_reading, reading, Select(is_new, R(0.0), mean.middle())),
             span / (span + kSpeedSmoothingS), dt, is_new, track);
  return {track, is_new, braked && !jumped, mismatch, mismatch && !(farther > kNewLeadJumpM)};
}

}  // namespace safegap::kernel

#endif  // SAFEGAP_CORE_KERNEL_LEAD_H_
