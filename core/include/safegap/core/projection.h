// The least change to an input that meets one linear condition within box limits.

#ifndef SAFEGAP_CORE_PROJECTION_H_
#define SAFEGAP_CORE_PROJECTION_H_

#include <span>

namespace safegap {

// An input whose entry of L_g h is smaller than this is not moved for safety's sake.
inline constexpr double kVanishingLgH = 1e-12;

// The condition L_g h u >= required, and the limits on u. The spans have one entry for each input,
// but an empty one stands for no limit. No entry of `min` is above its entry of `max`.
struct InputCondition {
  std::span<const double> lg_h;
  double required = 0;
  std::span<const double> min;
  std::span<const double> max;
};

// What became of a nominal input.
struct Projection {
  // False if no input within the limits meets the condition. The answer then comes nearest to it.
  bool condition_met = false;
  bool lg_h_vanishes = false;  // No input has any effect on h here.
  bool intervened = false;     // The condition moved the input.
  bool saturated = false;      // A limit held an input back.
};

// Writes to `input` the u nearest to `nominal`, in the Euclidean norm, that meets the condition.
// Exact up to rounding, with no iteration to converge and no allocation.
Projection Project(const InputCondition& condition, std::span<const double> nominal,
                   std::span<double> input);

}  // namespace safegap

#endif  // SAFEGAP_CORE_PROJECTION_H_
