// What the filter says to one state.

#ifndef SAFEGAP_CORE_ANSWER_H_
#define SAFEGAP_CORE_ANSWER_H_

#include <cstdint>

#include "safegap/core/real.h"

namespace safegap {

// What set a command. Numbered as safegap.v1.Constraint, whose comments explain them.
enum class Constraint {
  kNone = 1,
  kAccelLimit,
  kBrakeLimit,
  kBarrier,
  kApproach,
  kFloor,
  kReopening,
  kCollisionFloor,
  kHold,
};

// Checkpoints hold these numbers, so they never change.
namespace flag {

inline constexpr std::uint32_t kGuaranteed = 1U << 0;

// Why an answer is not guaranteed. Bit n stands for the safegap.v1.Reason whose number is n.
inline constexpr std::uint32_t kPolicy = 1U << 1;
inline constexpr std::uint32_t kNoLead = 1U << 2;
inline constexpr std::uint32_t kInsufficientMargin = 1U << 3;
inline constexpr std::uint32_t kLateSample = 1U << 4;
inline constexpr std::uint32_t kResidual = 1U << 5;
inline constexpr std::uint32_t kGrade = 1U << 6;
inline constexpr std::uint32_t kLeadBraking = 1U << 7;
inline constexpr std::uint32_t kGapMismatch = 1U << 8;
inline constexpr std::uint32_t kOverride = 1U << 9;
inline constexpr std::uint32_t kUnmodelledDelay = 1U << 10;
inline constexpr std::uint32_t kProofVoided = 1U << 11;
inline constexpr std::uint32_t kCommandOverflow = 1U << 12;
inline constexpr std::uint32_t kReasons = (1U << 16) - 2;

inline constexpr std::uint32_t kColdStart = 1U << 16;
inline constexpr std::uint32_t kIntervened = 1U << 17;
inline constexpr std::uint32_t kSaturated = 1U << 18;
inline constexpr std::uint32_t kTheoremHolds = 1U << 19;
inline constexpr std::uint32_t kCollisionFree = 1U << 24;

// The filter's own notes for the next state.
inline constexpr std::uint32_t kReopening = 1U << 20;
inline constexpr std::uint32_t kReconfigured = 1U << 21;
inline constexpr std::uint32_t kHolding = 1U << 22;
inline constexpr std::uint32_t kGapFellShort = 1U << 23;

// The Constraint is a number in the bits from here up.
inline constexpr int kConstraintShift = 26;

}  // namespace flag

// Absent values are kUnset.
template <class R = double>
struct Answer {
  // u: before grade, rolling and air resistance, so not the net acceleration.
  R accel_mps2 = kUnset;
  R max_safe_accel_mps2 = kUnset;
  R margin_m = kUnset;                  // h
  R disturbance_estimate_mps = kUnset;  // b̂
  R observer_error_bound_mps = kUnset;  // E
  R observer_residual_mps = kUnset;     // b̄ - b̂, before the update
  R observer_error_mps = kUnset;        // e, if the state had the true grade
  R flags = 0.0;

  auto has(std::uint32_t one_flag) const { return HasFlag(flags, one_flag); }
  auto guaranteed() const { return has(flag::kGuaranteed); }
  auto collision_free() const { return has(flag::kCollisionFree); }

  // For R = double.
  std::uint32_t reasons() const { return static_cast<std::uint32_t>(flags) & flag::kReasons; }
  Constraint constraint() const {
    return static_cast<Constraint>(static_cast<std::uint32_t>(flags) >> flag::kConstraintShift);
  }
};

}  // namespace safegap

#endif  // SAFEGAP_CORE_ANSWER_H_
