// Gains and σ for the paper's policy, from what is known of a truck and its road.

#ifndef SAFEGAP_CORE_ANALYSIS_DESIGN_H_
#define SAFEGAP_CORE_ANALYSIS_DESIGN_H_

#include "absl/status/statusor.h"
#include "core/analysis/theorem.h"
#include "core/analysis/truck_loop.h"

namespace safegap::analysis {

// Recommended gains stay stable with this many times the delay, half a period counted in.
inline constexpr double kDelayReserve = 1.2;

struct Design {
  Parameters parameters;  // POLICY_DOB_CBF, with the gains, σ, b_h and |e0| filled in
  Theorem theorem;
  TruckLoop loop;
  // Where the service's bound settles at the config's period: a little above b_h/k_b.
  double sampled_steady_error_mps;
};

// Fills in the α, k_b and σ that `config` leaves unset. k_b is the largest that keeps the delay
// reserve at every speed up to `speed_mps`, up to a fifth of the sampling rate and 10/s; α is half
// of it, up to the paper's 0.25/s; σ is b_h/k_b. INVALID_ARGUMENT if the config is invalid, or no
// gains keep the reserve.
absl::StatusOr<Design> Recommend(Config config, double speed_mps);

}  // namespace safegap::analysis

#endif  // SAFEGAP_CORE_ANALYSIS_DESIGN_H_
