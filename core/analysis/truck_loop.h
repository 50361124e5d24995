// The truck under the paper's controller with an input delay, linearised about steady following:
//
//   H(s) = s² (s + 2 c v)(1 + lag s) exp(sτ) + (α + k_b + κ - 2 c v) s²
//          + ((α + k_b) κ + α k_b) s + α k_b κ,        κ = 1/T.

#ifndef SAFEGAP_CORE_ANALYSIS_TRUCK_LOOP_H_
#define SAFEGAP_CORE_ANALYSIS_TRUCK_LOOP_H_

#include <optional>
#include <string>
#include <vector>

#include "core/analysis/delay_system.h"
#include "safegap/core/parameters.h"

namespace safegap::analysis {

// The defaults are the paper's Example 4, without its delay.
struct TruckLoop {
  double alpha_per_s = 0.25;
  double observer_gain_per_s = 0.55;  // 0: no observer, as under the plain barrier
  double delay_s = 0;
  double actuator_lag_s = 0;
  double time_headway_s = Config().time_headway_s;
  double drag_per_m = Config().drag_per_m;
  double speed_mps = 20;
  // The H(s) that the paper prints, which leaves out the controller's own c v² term.
  bool as_printed = false;
};

// The loop that a config's policy closes at this speed. With a fading σ or a limited α, its α is
// the slope of α(h) - σ(h) where the truck settles.
TruckLoop LoopOf(const Parameters& parameters, double speed_mps);

// A and A_τ, for z = (D, v), then ξ if there is an observer, then the actuator if it lags.
DelaySystem Linearise(const TruckLoop& loop);

// Where a pair of roots crosses the imaginary axis as the delay grows. There is one such frequency,
// and they only ever cross to the right, so the loop is stable exactly below this delay.
struct Crossing {
  double delay_s;  // Negative if the lag alone is too much; infinite if no delay is.
  double frequency_rad_per_s;
};

// For the loop's gains. Its own delay_s plays no part.
Crossing DelayMargin(const TruckLoop& loop);

// For vanishing gains: beyond this delay the stable region has left the origin.
Crossing CriticalDelay(TruckLoop loop);

// The paper's formula for the critical delay, which takes the wrong branch of the arcsine.
double CriticalDelayByPrintedFormula(const TruckLoop& loop);

// Whether every root lies to the left, in closed form.
bool IsStable(const TruckLoop& loop);

// At the loop's α and delay: 0 if no k_b is stable, and infinite if there is no largest.
double LargestStableObserverGain(TruckLoop loop);

struct Gains {
  double alpha_per_s;
  double observer_gain_per_s;
};

// The edge of the stable region at the loop's delay, from the k_b axis to the α axis. Empty if no
// gains are stable, or if the region has no edge.
std::vector<Gains> StabilityBoundary(TruckLoop loop, int points);

// What to tell a user whose policy is unstable with its delay_s and actuator_lag_s. It takes
// microseconds, and says nothing under POLICY_GUARDED, which allows for both.
std::optional<std::string> StabilityWarning(const Parameters& parameters);

}  // namespace safegap::analysis

#endif  // SAFEGAP_CORE_ANALYSIS_TRUCK_LOOP_H_
