// What any control-affine system reports each tick, and the checks that it must pass. The fields
// are those of safegap.v1.SystemState. h and u are in the caller's units, and time in seconds.

#ifndef SAFEGAP_CORE_SYSTEM_STATE_H_
#define SAFEGAP_CORE_SYSTEM_STATE_H_

#include <cstddef>
#include <optional>

#include "absl/container/inlined_vector.h"
#include "safegap/core/state.h"

namespace safegap {

// Up to four numbers take no allocation.
using Vector = absl::InlinedVector<double, 4>;

// Each Vector has one entry for each input. An optional one may be empty.
struct SystemState {
  double time_s = kUnset;
  double margin = kUnset;  // h
  double lf_h = kUnset;
  Vector lg_h = {};
  Vector nominal_input = {};
  Vector min_input = {};      // Optional. An entry may be -infinity.
  Vector max_input = {};      // Optional. An entry may be +infinity.
  Vector applied_input = {};  // Optional: the u held since the previous state, if not as commanded.
  // Optional: how fast L_f h + L_g h u can have changed since the previous state. Without it, the
  // observer's bound assumes that the sum stayed between its values at the two states.
  double model_rate_bound = kUnset;
  double true_disturbance = kUnset;  // Optional: b. Feeds a diagnostic and no decision.
  bool new_barrier = false;          // h is another function than before: the observer starts over.
};

inline constexpr std::size_t kMaxSystemInputs = 1024;
// No number in a state is larger in size, time and infinite limits aside.
inline constexpr double kLargestSystemValue = 1e12;

// Why `state` cannot come after `latest`, whose time is unset if there is none. Nothing if it can,
// or if it is an identical repeat.
std::optional<Fault> FindFault(const SystemState& state, const SystemState& latest);

}  // namespace safegap

#endif  // SAFEGAP_CORE_SYSTEM_STATE_H_
