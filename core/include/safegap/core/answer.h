// What the filter says to one state. Rows, columns and checkpoints are all written from the lists
// here. The build or a test fails unless they match filter.proto, whose comments explain them.

#ifndef SAFEGAP_CORE_ANSWER_H_
#define SAFEGAP_CORE_ANSWER_H_

#include <cstdint>

#include "safegap/core/real.h"

// In each list, a new entry goes last: checkpoints hold the numbers that follow from the order.
// clang-format off

// What can set a command, beside nothing, as X(name, name in safegap.v1.Constraint).
#define SAFEGAP_CONSTRAINTS(X)                                                                  \
  X(kAccelLimit, ACCEL_LIMIT) X(kBrakeLimit, BRAKE_LIMIT) X(kBarrier, BARRIER)                  \
  X(kApproach, APPROACH) X(kFloor, FLOOR) X(kReopening, REOPENING)                              \
  X(kCollisionFloor, COLLISION_FLOOR) X(kHold, HOLD) X(kSensorRange, SENSOR_RANGE)

// Why an answer is not guaranteed, as X(flag, name in safegap.v1.Reason).
#define SAFEGAP_REASONS(X)                                                                      \
  X(kPolicy, POLICY) X(kNoLead, NO_LEAD) X(kInsufficientMargin, INSUFFICIENT_MARGIN)            \
  X(kLateSample, LATE_SAMPLE) X(kResidual, RESIDUAL) X(kGrade, GRADE)                           \
  X(kLeadBraking, LEAD_BRAKING) X(kGapMismatch, GAP_MISMATCH) X(kOverride, OVERRIDE)            \
  X(kUnmodelledDelay, UNMODELLED_DELAY) X(kProofVoided, PROOF_VOIDED)                           \
  X(kCommandOverflow, COMMAND_OVERFLOW) X(kShortStep, SHORT_STEP)                               \
  X(kRecurringAlarm, RECURRING_ALARM)

// The diagnostics that are numbers, as X(field). Each is a member of Answer.
#define SAFEGAP_NUMERIC_DIAGNOSTICS(X)                                                          \
  X(max_safe_accel_mps2) X(margin_m) X(disturbance_estimate_mps) X(observer_error_bound_mps)    \
  X(observer_residual_mps) X(observer_error_mps)

// Those that are true or false, as X(field, flag, its bit).
#define SAFEGAP_BOOLEAN_DIAGNOSTICS(X)                                                          \
  X(cold_start, kColdStart, 16) X(intervened, kIntervened, 17) X(saturated, kSaturated, 18)     \
  X(theorem_conditions_hold, kTheoremHolds, 19)

// clang-format on

namespace safegap {

#define SAFEGAP_ENUMERATOR(name, ...) name,
#define SAFEGAP_ONE_MORE(...) +1  // NOLINT(bugprone-macro-parentheses)
enum class Constraint { kNone = 1, SAFEGAP_CONSTRAINTS(SAFEGAP_ENUMERATOR) };
inline constexpr int kLastConstraint = 1 SAFEGAP_CONSTRAINTS(SAFEGAP_ONE_MORE);
enum class ReasonNumber { kUnspecified, SAFEGAP_REASONS(SAFEGAP_ENUMERATOR) kEnd };
#undef SAFEGAP_ONE_MORE
#undef SAFEGAP_ENUMERATOR

// The bits of Answer::flags. Checkpoints hold these numbers, so they never change.
namespace flag {

inline constexpr std::uint32_t kGuaranteed = 1U << 0;
inline constexpr std::uint32_t kCollisionFree = 1U << 24;

// Bit n stands for the safegap.v1.Reason whose number is n.
inline constexpr std::uint32_t kReasons = (1U << 16) - 2;
static_assert(static_cast<int>(ReasonNumber::kEnd) <= 16, "the reasons have run out of bits");

#define SAFEGAP_BIT(field, name, bit) inline constexpr std::uint32_t name = 1U << (bit);
#define SAFEGAP_REASON_BIT(name, ...) SAFEGAP_BIT(, name, static_cast<int>(ReasonNumber::name))
SAFEGAP_REASONS(SAFEGAP_REASON_BIT)
SAFEGAP_BOOLEAN_DIAGNOSTICS(SAFEGAP_BIT)
#undef SAFEGAP_REASON_BIT
#undef SAFEGAP_BIT

// The filter's own notes for the next state.
inline constexpr std::uint32_t kReopening = 1U << 20;
inline constexpr std::uint32_t kReconfigured = 1U << 21;
inline constexpr std::uint32_t kHolding = 1U << 22;
inline constexpr std::uint32_t kGapFellShort = 1U << 23;

// The Constraint is a number in the bits from here up.
inline constexpr int kConstraintShift = 26;
static_assert(kLastConstraint < 16, "the constraints have run out of bits");

}  // namespace flag

// Absent values are kUnset.
template <class R = double>
struct Answer {
  // u: before grade, rolling and air resistance, unless the config says net_acceleration.
  R accel_mps2 = kUnset;
#define SAFEGAP_MEMBER(name) R name = kUnset;
  SAFEGAP_NUMERIC_DIAGNOSTICS(SAFEGAP_MEMBER)
#undef SAFEGAP_MEMBER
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
