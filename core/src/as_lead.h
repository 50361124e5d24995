// The kernel knows one lead. An obstacle is put in that lead's place, so that the same formulas
// track it, guard it and carry it through a change of config.

#ifndef SAFEGAP_CORE_SRC_AS_LEAD_H_
#define SAFEGAP_CORE_SRC_AS_LEAD_H_

#include "core/kernel/modes.h"
#include "safegap/core/memory.h"

namespace safegap {

// The bits of an answer, and of the notes, that are about the lead and not the vehicle.
inline constexpr std::uint32_t kLeadFlags = flag::kGuaranteed | flag::kCollisionFree |
                                            flag::kReopening | flag::kHolding |
                                            flag::kGapFellShort | flag::kNoLead;
inline constexpr std::uint32_t kTrackNotes =
    note::kGapDisputed | note::kLeadSpeedDisputed | note::kAnchorDisputed;

inline std::uint32_t Bits(double flags) { return static_cast<std::uint32_t>(flags); }

// Makes the memory that of a vehicle which has had this obstacle for its only lead.
inline void PutAsLead(const TrackedObstacle& obstacle, Memory<>& memory, RareMemory<>& rare) {
  constexpr std::uint32_t kLeadNotes = kTrackNotes | note::kLeadGuaranteed |
                                       note::kLeadCollisionFree | note::kLeadAbsent |
                                       note::kLeadPresent;
  memory.state.gap_m = obstacle.seen.gap_m;
  memory.lead = obstacle.track;
  memory.hold_gap_m = obstacle.hold_gap_m;
  memory.answer.flags = (Bits(memory.answer.flags) & ~kLeadFlags) | Bits(obstacle.flags);
  rare.unseen_s = obstacle.unseen_s;
  rare.grace_left_s = obstacle.grace_left_s;
  rare.speed_cap_mps = obstacle.speed_cap_mps;
  rare.notes = (Bits(rare.notes) & ~kLeadNotes) | Bits(obstacle.notes);
}

// The way back. What was reported of the obstacle stays as it is, but for the gap.
inline void TakeFromLead(const Memory<>& memory, const RareMemory<>& rare,
                         TrackedObstacle& obstacle) {
  const kernel::Standing<double> standing = kernel::LeadStanding(memory.answer, rare);
  const bool is_there = kernel::HadLead(memory.answer, rare);
  obstacle.seen.gap_m = memory.state.gap_m;
  obstacle.track = memory.lead;
  obstacle.hold_gap_m = memory.hold_gap_m;
  obstacle.flags =
      (Bits(memory.answer.flags) & (flag::kReopening | flag::kHolding | flag::kGapFellShort)) |
      (is_there ? 0 : flag::kNoLead) | (is_there && standing.guaranteed ? flag::kGuaranteed : 0) |
      (is_there && standing.collision_free ? flag::kCollisionFree : 0);
  obstacle.unseen_s = rare.unseen_s;
  obstacle.grace_left_s = rare.grace_left_s;
  obstacle.speed_cap_mps = rare.speed_cap_mps;
  obstacle.notes = Bits(rare.notes) & kTrackNotes;
}

}  // namespace safegap

#endif  // SAFEGAP_CORE_SRC_AS_LEAD_H_
