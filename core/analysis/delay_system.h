// The stability of any linear system with one delay, z'(t) = A z(t) + A_τ z(t - τ).

#ifndef SAFEGAP_CORE_ANALYSIS_DELAY_SYSTEM_H_
#define SAFEGAP_CORE_ANALYSIS_DELAY_SYSTEM_H_

#include <complex>

#include "absl/status/statusor.h"
#include "safegap/core/system.h"

namespace safegap::analysis {

struct DelaySystem {
  Matrix now;      // A
  Matrix delayed;  // A_τ
  double delay_s = 0;
};

// The root of det(sI - A - A_τ exp(-sτ)) with the largest real part; of a pair, the upper one. The
// system is stable if that part is negative. INVALID_ARGUMENT unless both matrices are finite,
// square and of one size. OUT_OF_RANGE if the system is too fast for its delay to be resolved.
absl::StatusOr<std::complex<double>> RightmostRoot(const DelaySystem& system);

}  // namespace safegap::analysis

#endif  // SAFEGAP_CORE_ANALYSIS_DELAY_SYSTEM_H_
