#include "safegap/core/memory.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_cat.h"
#include "core/src/as_lead.h"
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

bool IsPossible(const LeadTrack<>& lead, double time_s) {
  return AllModerate({lead.gap_low_m, lead.gap_high_m, lead.speed_low_mps, lead.speed_high_mps,
                      lead.speed_mps, lead.accel_mps2, lead.speed_doubt_mps, lead.anchor_low_m,
                      lead.anchor_high_m, lead.anchor_age_s}) &&
         lead.speed_low_mps >= 0 && lead.speed_high_mps >= 0 && lead.gap_low_m <= lead.gap_high_m &&
         lead.anchor_age_s >= 0 && ModerateOrUnset(lead.reading_mps) &&
         lead.reading_time_s <= std::nextafter(time_s, kInfinity);
}

bool ArePossible(std::span<const TrackedObstacle> obstacles, std::string_view lead_id,
                 double time_s) {
  std::vector<Obstacle> seen;
  for (const TrackedObstacle& one : obstacles) {
    const std::initializer_list<double> sizes = {one.unseen_s, one.grace_left_s, one.speed_cap_mps};
    if (!IsPossible(one.track, time_s) || !IsFlagSet(one.flags) || !IsFlagSet(one.notes) ||
        (Bits(one.flags) & ~kLeadFlags) != 0 || (Bits(one.notes) & ~kTrackNotes) != 0 ||
        !ModerateOrUnset(one.hold_gap_m) || !AllModerate(sizes) || std::min(sizes) < 0) {
      return false;
    }
    seen.push_back(one.seen);
  }
  return !FindFault({.lead_id = lead_id, .obstacles = seen});
}

}  // namespace

std::optional<Fault> FindRepeatFault(std::span<const Obstacle> obstacles,
                                     std::span<const TrackedObstacle> latest) {
  const auto same = [](const Obstacle& a, const Obstacle& b) {
    return a.id == b.id && a.gap_m == b.gap_m && Same(a.speed_mps, b.speed_mps) &&
           Same(a.standstill_gap_m, b.standstill_gap_m);
  };
  if (std::ranges::equal(obstacles, latest, same, {}, &TrackedObstacle::seen)) return std::nullopt;
  return Fault{Fault::Kind::kConflictingRepeat, kTimeRange.field,
               "time_s is the time of the vehicle's latest state, but obstacles differs from it"};
}

absl::Status CheckSnapshot(const Snapshot& snapshot) {
  const Memory<>& m = snapshot.memory;
  const Answer<>& answer = m.answer;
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
    const bool blank = snapshot.in_flight.empty() && snapshot.obstacles.empty() &&
                       answer.flags == 0 && !InUse(rare);
    return blank ? absl::OkStatus() : Impossible("time");
  }
  if (!Follows(m.state, State<>())) return Impossible("state");
  if (!AllModerate({answer.accel_mps2, answer.max_safe_accel_mps2, answer.disturbance_estimate_mps,
                    answer.observer_error_bound_mps}) ||
      answer.observer_error_bound_mps < 0 || answer.constraint() < Constraint::kNone ||
      static_cast<int>(answer.constraint()) > kLastConstraint) {
    return Impossible("answer");
  }
  if (!IsPossible(m.lead, m.state.time_s)) return Impossible("track of its lead");
  if (!ArePossible(snapshot.obstacles, snapshot.lead_id, m.state.time_s)) {
    return Impossible("obstacle");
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
