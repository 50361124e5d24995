#include "safegap/core/memory.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "safegap/core/road.h"

namespace safegap {
namespace {

absl::Status Impossible(const char* what) {
  return absl::InvalidArgumentError(absl::StrCat("a saved vehicle has an impossible ", what));
}

// Beyond anything that the filter computes, yet small enough that squares stay finite.
bool AllModerate(std::initializer_list<double> values) {
  for (const double value : values) {
    if (!(std::fabs(value) < 1e100)) return false;
  }
  return true;
}

bool ModerateOrUnset(double value) { return IsUnset(value) || AllModerate({value}); }

}  // namespace

absl::Status CheckSnapshot(const Snapshot& snapshot) {
  const Memory<>& m = snapshot.memory;
  const Answer<>& answer = m.answer;
  const LeadTrack<>& lead = m.lead;
  if (!IsFlagSet(answer.flags) || !IsFlagSet(snapshot.rare.notes))
    return Impossible("set of flags");
  const RareMemory<>& rare = snapshot.rare;
  const std::initializer_list<double> sizes = {rare.unseen_s,
                                               rare.grace_left_s,
                                               rare.former_accel_mps2,
                                               rare.former_brake_mps2,
                                               Abs(rare.speed_shift_mps),
                                               rare.speed_error_mps,
                                               rare.oldest_speed_s,
                                               rare.speed_cap_mps,
                                               rare.fallback_s,
                                               rare.may_return_s,
                                               rare.override_mps2,
                                               rare.troubled_s,
                                               rare.quiet_s};
  if (!AllModerate(sizes) || std::min(sizes) < 0) return Impossible("rare memory");
  if (IsUnset(m.state.time_s)) {
    return snapshot.in_flight.empty() && answer.flags == 0 && !InUse(rare) ? absl::OkStatus()
                                                                           : Impossible("time");
  }
  if (!Follows(m.state, State<>())) return Impossible("state");
  if (!AllModerate({answer.accel_mps2, answer.max_safe_accel_mps2, answer.disturbance_estimate_mps,
                    answer.observer_error_bound_mps}) ||
      answer.observer_error_bound_mps < 0 || answer.constraint() < Constraint::kNone ||
      static_cast<int>(answer.constraint()) > kLastConstraint) {
    return Impossible("answer");
  }
  if (!AllModerate({lead.gap_low_m, lead.gap_high_m, lead.speed_low_mps, lead.speed_high_mps,
                    lead.speed_mps, lead.accel_mps2, lead.speed_doubt_mps, lead.anchor_low_m,
                    lead.anchor_high_m, lead.anchor_age_s}) ||
      lead.speed_low_mps < 0 || lead.speed_high_mps < 0 || lead.gap_low_m > lead.gap_high_m ||
      lead.anchor_age_s < 0 || !ModerateOrUnset(lead.reading_mps) ||
      !(lead.reading_time_s <= std::nextafter(m.state.time_s, kInfinity))) {
    return Impossible("track of its lead");
  }
  if (!AllModerate(
          {m.noise_weight, m.estimate_blur_mps, m.actuator_low_mps2, m.actuator_high_mps2}) ||
      !(m.time_headway_s >= 0.01 && m.time_headway_s <= 100) || !ModerateOrUnset(m.sigma_mps) ||
      !ModerateOrUnset(m.hold_gap_m) || !(m.alarm_until_s < kInfinity)) {
    return Impossible("memory");
  }
  if (snapshot.in_flight.size() > kMaxCommandsInFlight) return Impossible("number of commands");
  double newer = std::nextafter(m.state.time_s, kInfinity);
  for (const SentCommand<>& command : snapshot.in_flight) {
    if (!kTimeRange.Contains(command.time_s) || command.time_s >= newer ||
        !(kAppliedRange.Contains(command.accel_mps2) || IsUnset(command.accel_mps2))) {
      return Impossible("command in flight");
    }
    newer = command.time_s;
  }
  return absl::OkStatus();
}

double EstimatedGrade(double disturbance_estimate_mps, double time_headway_s,
                      const Config& config) {
  return GradeOfResistance(disturbance_estimate_mps / time_headway_s, config.rolling_resistance);
}

}  // namespace safegap
