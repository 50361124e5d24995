#include "safegap/core/projection.h"

#include <cstddef>

#include "safegap/core/real.h"

namespace safegap {
namespace {

// The nearest input lies on the path u(λ) = clamp(nominal + λ L_g h), λ >= 0. Along it L_g h u
// never falls, and is linear between the values of λ at which an input meets a limit.
struct InputPath {
  double Low(std::size_t i) const {
    if (condition.min.empty()) return -kInfinity;
    return condition.min[i];
  }
  double High(std::size_t i) const {
    if (condition.max.empty()) return kInfinity;
    return condition.max[i];
  }
  bool Moves(std::size_t i) const { return Abs(condition.lg_h[i]) >= kVanishingLgH; }

  double Unlimited(std::size_t i, double lambda) const {
    return Moves(i) ? nominal[i] + lambda * condition.lg_h[i] : nominal[i];
  }
  double At(std::size_t i, double lambda) const {
    return Clamp(Unlimited(i, lambda), Low(i), High(i));
  }
  double Shortfall(double lambda) const {
    double rate = 0;
    for (std::size_t i = 0; i < nominal.size(); ++i) rate += condition.lg_h[i] * At(i, lambda);
    return condition.required - rate;
  }

  // An input that moves is off its limits from Enters to Leaves.
  double Meets(std::size_t i, double limit) const {
    return (limit - nominal[i]) / condition.lg_h[i];
  }
  double Enters(std::size_t i) const { return Min(Meets(i, Low(i)), Meets(i, High(i))); }
  double Leaves(std::size_t i) const { return Max(Meets(i, Low(i)), Meets(i, High(i))); }

  // The least λ with no shortfall, given that there is one at 0. Infinite if there is none.
  double Solve() const {
    double short_of = 0;
    double enough = kInfinity;
    for (std::size_t i = 0; i < nominal.size(); ++i) {
      if (!Moves(i)) continue;
      for (const double corner : {Enters(i), Leaves(i)}) {
        if (corner <= short_of || corner >= enough) continue;
        (Shortfall(corner) > 0 ? short_of : enough) = corner;
      }
    }
    double slope = 0;
    for (std::size_t i = 0; i < nominal.size(); ++i) {
      if (Moves(i) && Enters(i) <= short_of && Leaves(i) >= enough) {
        slope += condition.lg_h[i] * condition.lg_h[i];
      }
    }
    return slope > 0 ? Min(short_of + Shortfall(short_of) / slope, enough) : enough;
  }

  const InputCondition& condition;
  std::span<const double> nominal;
};

}  // namespace

Projection Project(const InputCondition& condition, std::span<const double> nominal,
                   std::span<double> input) {
  const InputPath path{condition, nominal};
  const double lambda = path.Shortfall(0) <= 0 ? 0 : path.Solve();
  Projection outcome{.condition_met = lambda < kInfinity || path.Shortfall(lambda) <= 0,
                     .lg_h_vanishes = true};
  for (std::size_t i = 0; i < nominal.size(); ++i) {
    const double value = path.At(i, lambda);
    outcome.lg_h_vanishes &= !path.Moves(i);
    outcome.intervened |= value != path.At(i, 0);
    outcome.saturated |= value != path.Unlimited(i, lambda);
    input[i] = value;
  }
  return outcome;
}

}  // namespace safegap
