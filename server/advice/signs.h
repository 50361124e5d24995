// What one step of one vehicle shows of the simulator that moved it.

#ifndef SAFEGAP_SERVER_ADVICE_SIGNS_H_
#define SAFEGAP_SERVER_ADVICE_SIGNS_H_

#include <optional>

#include "safegap/core/config.h"

namespace safegap::server {

// A state, the newest lead speed that it had, and its answer.
struct Moment {
  double time_s = 0;
  double speed_mps = 0;
  double gap_m = kInfinity;
  double lead_speed_mps = kUnset;
  double lead_speed_time_s = -kInfinity;
  double command_mps2 = 0;
  double estimate_mps = 0;  // b̂
};

// Two states in a row.
struct Sample {
  double step_s() const { return after.time_s - before.time_s; }

  Moment before;
  Moment after;
  bool lead_changed = false;
  double applied_accel_mps2 = kUnset;
  double residual_mps = kUnset;  // the observer's, if it could learn
};

// Whether the step is longer than declared or, with Euler steps, shorter.
bool StepIsUndeclared(const Config& config, const Sample& sample);

// How the gap moved, beside the trapezoid rule.
struct GapSign {
  // Nothing if the step cannot tell.
  std::optional<bool> Fits(Integrator integrator) const;

  double excess;  // over that rule, as a share of Δt Δ(v1 - v). Euler steps give -1/2 or 1/2.
  double doubt;   // how much of that noise and rounding can explain
  double bend;    // and how much an ordinary jerk can, if the motion is continuous
};
// Nothing unless both states have a gap and a lead speed of their own time, and the speeds changed
// by enough to tell the integrators apart.
std::optional<GapSign> ReadGapSign(const Config& config, const Sample& sample);

// How the speed moved, beside the u that acted.
struct SpeedSign {
  bool FitsNetAcceleration() const;

  double resistance_mps2;  // the size of u - Δv/Δt
  double doubt_mps2;       // how much of that noise and rounding can explain
  double speed_mps;
  double drag_mps2;  // as declared for that speed
};
// Nothing unless the vehicle kept moving, its speed changed, and both that and u are known well.
std::optional<SpeedSign> ReadSpeedSign(const Config& config, const Sample& sample);

// Whether the vehicle has a recent speed of its lead. Nothing if it has no gap.
std::optional<bool> HasLeadSpeed(const Sample& sample);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_ADVICE_SIGNS_H_
