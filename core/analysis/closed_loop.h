// The paper's method in continuous time, as its theorem has it, on any system.

#ifndef SAFEGAP_CORE_ANALYSIS_CLOSED_LOOP_H_
#define SAFEGAP_CORE_ANALYSIS_CLOSED_LOOP_H_

#include <functional>

#include "absl/status/status.h"
#include "safegap/core/parameters.h"
#include "safegap/core/system.h"

namespace safegap::analysis {

struct ClosedLoop {
  System system;
  std::function<Vector(const Vector& x, double time_s)> disturbance;  // p(x, w(t))
  std::function<Vector(const Vector& x, double time_s)> nominal;
  Vector start;              // x at time 0
  double initial_error = 0;  // e0 = b - b̂ at time 0; negative is the unsafe side
};

// One moment of a run.
struct Moment {
  double time_s;
  Vector x;
  Vector input;  // as commanded
  double margin;
  double disturbance;  // b
  // What the observer is after: b, and with a delay also L_g h (u(t - τ) - u(t)).
  double mismatch;
  double estimate;  // b̂
  double sigma;
  bool condition_met;
};

// Integrates the loop by the classical Runge-Kutta method, and shows `watch` each step's start and
// the run's end. The policy, the gains and delay_s come from `parameters`; before the first command
// acts, the input is that command. INVALID_ARGUMENT if sizes do not fit or the step is not positive
// and within the delay; OUT_OF_RANGE if the run diverges.
absl::Status Integrate(const ClosedLoop& loop, const Parameters& parameters, double duration_s,
                       double step_s, const std::function<void(const Moment&)>& watch);

}  // namespace safegap::analysis

#endif  // SAFEGAP_CORE_ANALYSIS_CLOSED_LOOP_H_
