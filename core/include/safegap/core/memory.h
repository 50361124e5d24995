// All that the filter remembers of one vehicle. As constructed, it is a vehicle not yet seen.

#ifndef SAFEGAP_CORE_MEMORY_H_
#define SAFEGAP_CORE_MEMORY_H_

#include <array>
#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "absl/status/status.h"
#include "safegap/core/answer.h"
#include "safegap/core/config.h"
#include "safegap/core/lanes.h"
#include "safegap/core/obstacle.h"
#include "safegap/core/state.h"

namespace safegap {

// What is known of the lead at the latest state.
template <class R = double>
struct LeadTrack {
  // Bounds that hold whenever the config does.
  R gap_low_m = 0.0;
  R gap_high_m = 0.0;
  R speed_low_mps = 0.0;
  R speed_high_mps = 0.0;
  // Smoothed values, which serve comfort and never the guarantee.
  R speed_mps = 0.0;
  R accel_mps2 = 0.0;
  R speed_doubt_mps = 0.0;  // how far speed_low_mps has lately been below speed_mps
  // The newest reading. With none, its time is the earliest at which one could be of this lead.
  R reading_mps = kUnset;
  R reading_time_s = -kInfinity;
  // Where the lead was a while ago, measured from where the vehicle is now.
  R anchor_low_m = 0.0;
  R anchor_high_m = 0.0;
  R anchor_age_s = 0.0;
};

template <class R = double>
struct Memory {
  State<R> state;    // the latest, as it was given
  Answer<R> answer;  // to that state; it holds the observer's estimate and bound
  LeadTrack<R> lead;
  R time_headway_s = 1.0;  // under which the answer was given, since b scales with it
  R noise_weight = 0.0;    // the rest of the observer
  R estimate_blur_mps =
      0.0;  // how far outside max_grade the estimate can be by the readings' fault
  // Bounds on what a lagging actuator delivers now.
  R actuator_low_mps2 = 0.0;
  R actuator_high_mps2 = 0.0;
  R sigma_mps = kUnset;          // under the policies whose σ has a history
  R hold_gap_m = kUnset;         // the gap at which the vehicle was brought to a hold
  R alarm_until_s = -kInfinity;  // a broken assumption withholds the guarantee until then
};

// The rest of a vehicle's memory. It is all 0 until something unusual happens, and a block gives it
// no room until then.
template <class R = double>
struct RareMemory {
  R unseen_s = 0.0;      // since the lead's gap was last read
  R grace_left_s = 0.0;  // for this long the lead is declared not to brake
  // The limits of earlier configs, where they were wider. An unknown command may date from then.
  R former_accel_mps2 = 0.0;
  R former_brake_mps2 = 0.0;
  // From a stray speed reading to the speed believed in its place, and how wrong that may be.
  R speed_shift_mps = 0.0;
  R speed_error_mps = 0.0;
  R oldest_speed_s = 0.0;  // if not 0, lead speeds older than this were read under a looser config
  R speed_cap_mps = 0.0;   // with note::kAnchorDisputed: the most lead speed that the gap can prove
  R fallback_s = 0.0;      // for this long, full braking that was not commanded may still be acting
  R may_return_s = 0.0;  // for this long, a gap that appears may be that of the lead which vanished
  R override_mps2 = 0.0;  // how much of Memory::actuator_high_mps2 is owed to overrides
  R notes = 0.0;
  // With note::kAlarmRemembered: from the first of the recent alarms to the latest, and since then.
  R troubled_s = 0.0;
  R quiet_s = 0.0;
};

template <class R>
Mask<R> InUse(const RareMemory<R>& rare) {
  const R sum = rare.unseen_s + rare.grace_left_s + rare.former_accel_mps2 +
                rare.former_brake_mps2 + Abs(rare.speed_shift_mps) + rare.speed_error_mps +
                rare.oldest_speed_s + rare.speed_cap_mps + rare.fallback_s + rare.may_return_s +
                rare.override_mps2 + rare.notes + rare.troubled_s + rare.quiet_s;
  return sum > 0.0;
}

// The bits of RareMemory::notes. Checkpoints hold these numbers, so they never change.
namespace note {

// The latest reading of that kind contradicted the others, so the next one that does is believed.
inline constexpr std::uint32_t kSpeedDisputed = 1U << 0;
inline constexpr std::uint32_t kGapDisputed = 1U << 1;
inline constexpr std::uint32_t kLeadSpeedDisputed = 1U << 2;
// At some moment since the latest state, a config has voided these.
inline constexpr std::uint32_t kActuatorVoid = 1U << 3;
inline constexpr std::uint32_t kOldSpeedsVoid = 1U << 4;
// The anchor is a gap that jumped nearer. If it was a stray, the way back would look like speed.
inline constexpr std::uint32_t kAnchorDisputed = 1U << 5;
// The vehicle starts cold in the middle of its run, so its config's first estimate is only a guess.
inline constexpr std::uint32_t kResumes = 1U << 6;
// There has lately been an alarm; and it had ended, and has come back.
inline constexpr std::uint32_t kAlarmRemembered = 1U << 7;
inline constexpr std::uint32_t kAlarmRecurred = 1U << 8;
// Since the latest state, a config has changed the length or the kind of the simulator's steps.
inline constexpr std::uint32_t kRestepped = 1U << 9;
// An answer speaks for all that is ahead. Where that was more than the lead, these are its own
// part.
inline constexpr std::uint32_t kLeadGuaranteed = 1U << 10;
inline constexpr std::uint32_t kLeadCollisionFree = 1U << 11;
inline constexpr std::uint32_t kLeadAbsent = 1U << 12;   // though the answer lacks flag::kNoLead
inline constexpr std::uint32_t kLeadPresent = 1U << 13;  // though it has it
// These are the part of the edge of the sensor's range. The last says that the floor on h applies.
inline constexpr std::uint32_t kEdgeGuaranteed = 1U << 14;
inline constexpr std::uint32_t kEdgeCollisionFree = 1U << 15;
inline constexpr std::uint32_t kEdgeMarginKept = 1U << 16;

inline constexpr std::uint32_t kPromises =
    kLeadGuaranteed | kLeadCollisionFree | kEdgeGuaranteed | kEdgeCollisionFree;

}  // namespace note

// A command that was sent, unset if unknown. As constructed, it stands for those before the first.
template <class R = double>
struct SentCommand {
  R time_s = -kInfinity;
  R accel_mps2 = kUnset;
};

// Enough for the longest delay at the shortest period. States that come faster still push out the
// oldest commands, which then count as unknown; the answer says so.
inline constexpr std::size_t kMaxCommandsInFlight = 8192;

// All that is remembered of an obstacle: what Memory and RareMemory hold of a lead. As constructed,
// its gap has not been read.
struct TrackedObstacle {
  TrackedObstacle() = default;
  explicit TrackedObstacle(Obstacle obstacle) : seen(std::move(obstacle)) {}

  Obstacle seen;  // with the latest state
  LeadTrack<> track;
  double flags = flag::kNoLead;  // of the answer that it alone would have had
  double hold_gap_m = kUnset;
  double unseen_s = 0;
  double grace_left_s = 0;
  double speed_cap_mps = 0;
  double notes = 0;
  bool binds = false;  // it set the latest answer's max_safe_accel_mps2
};

// What a block has only once one of its vehicles needs it.
struct RareLanes {
  RareMemory<Lanes> memory;
  OnDemand<std::array<std::vector<TrackedObstacle>, kLanes>> obstacles;
};

// One vehicle's whole past, to save or to move.
struct Snapshot {
  Memory<> memory;
  std::vector<SentCommand<>> in_flight;  // newest first
  RareMemory<> rare = {};
  std::vector<TrackedObstacle> obstacles = {};  // of the latest state, in its order
  std::string lead_id = {};                     // A VehicleBlock leaves it to its caller.
};

// Why a state at the time of the latest is no identical repeat, if that is for its obstacles.
std::optional<Fault> FindRepeatFault(std::span<const Obstacle> obstacles,
                                     std::span<const TrackedObstacle> latest);

// Whether a stored number is a set of flags: whole, and within the bits in use.
inline bool IsFlagSet(double flags) {
  return flags >= 0 && flags < 0x1p30 && flags == std::floor(flags);
}

// INVALID_ARGUMENT unless the filter could have left this snapshot, as far as ranges and order
// show.
absl::Status CheckSnapshot(const Snapshot& snapshot);

// The grade, as rise over run, that an estimate made under this headway stands for.
double EstimatedGrade(double disturbance_estimate_mps, double time_headway_s, const Config& config);

}  // namespace safegap

#endif  // SAFEGAP_CORE_MEMORY_H_
