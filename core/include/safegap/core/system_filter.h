// The safety filter for any control-affine system: one call a tick. It shares its observer and its
// law with the vehicle's.

#ifndef SAFEGAP_CORE_SYSTEM_FILTER_H_
#define SAFEGAP_CORE_SYSTEM_FILTER_H_

#include <cstdint>
#include <optional>

#include "absl/status/statusor.h"
#include "safegap/core/answer.h"
#include "safegap/core/parameters.h"
#include "safegap/core/projection.h"
#include "safegap/core/system_state.h"

namespace safegap {

// The fields are those of safegap.v1.SystemCommand. Absent values are kUnset.
struct SystemAnswer {
  Vector input = {};
  Projection outcome = {};
  double disturbance_estimate = kUnset;  // b̂
  double observer_error_bound = kUnset;  // E
  double observer_residual = kUnset;     // b̄ - b̂, before the update
  double observer_error = kUnset;        // e, if the state had the true b
  double quadrature_error = kUnset;      // q, what E allows for the error of the latest b̄
  double sigma = kUnset;                 // σ, before it fades
  // Broken assumptions: flag::kLateSample, kResidual, kOverride and kUnmodelledDelay.
  std::uint32_t reasons = 0;
  bool cold_start = false;
  bool theorem_conditions_hold = false;
};

// All that the filter remembers of one system. As constructed, it is a system not yet seen.
struct SystemSnapshot {
  SystemState state;    // the latest, as it was given
  SystemAnswer answer;  // to that state; it holds the observer's estimate and bound
  double noise_weight = 0;
  bool reconfigured = false;
};

// INVALID_ARGUMENT unless the filter could have left this snapshot, as far as ranges and sizes
// show.
absl::Status CheckSnapshot(const SystemSnapshot& snapshot);

// Keeps one system's observer, and changes its nominal input as little as the paper's condition
// allows. It promises nothing between samples, and allocates nothing for up to four inputs.
//
// Of the config it reads the policy, the gains, σ, b_h, the initial estimate and bound, the period
// and gap_noise_m, with the unit of h in place of metres. POLICY_GUARDED needs a vehicle's brakes,
// so here it is POLICY_DOB_CBF with that policy's gains. POLICY_WORST_CASE takes
// |initial_estimate_mps| + initial_error_bound_mps for the largest |b|.
class SystemFilter {
 public:
  explicit SystemFilter(const Parameters& parameters) : parameters_(parameters) {}

  // Why Update would refuse this state, if it would.
  std::optional<Fault> Check(const SystemState& state) const {
    return FindFault(state, past_.state);
  }

  // The safe input for this state. INVALID_ARGUMENT names a bad field and changes nothing. An
  // identical repeat of the latest state gets the same answer and changes nothing.
  absl::StatusOr<SystemAnswer> Update(const SystemState& state);

  // The estimate is kept, and its bound widened to cover the new config's initial one.
  void Reconfigure(const Parameters& parameters);

  const Parameters& parameters() const { return parameters_; }
  const SystemSnapshot& snapshot() const { return past_; }
  // INVALID_ARGUMENT, changing nothing, unless the snapshot passes CheckSnapshot.
  absl::Status Restore(SystemSnapshot snapshot);

 private:
  Parameters parameters_;
  SystemSnapshot past_;
};

// b̄ = Δh/Δt - mean(L_f h + L_g h u) between two states, with `input` held, and the bound on its
// error. The mean is taken by the trapezoid rule.
Observation<> ObserveInterval(const SystemState& from, const SystemState& to, const Vector& input);

}  // namespace safegap

#endif  // SAFEGAP_CORE_SYSTEM_FILTER_H_
