#include "client/command/calibrate/findings/stepping.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace safegap::calibrate {
namespace {

constexpr double kEulerBias = 0.5;

double BiasOf(Integrator integrator) {
  if (integrator == Integrator::kContinuous) return 0;
  return integrator == Integrator::kForwardEuler ? kEulerBias : -kEulerBias;
}

bool Allows(const Estimate& step_bias, Integrator integrator) {
  // Noise in the speeds draws the estimate toward 0.
  constexpr double kShrinkage = 0.1;
  return step_bias.Widened(kShrinkage * std::abs(BiasOf(integrator))).Holds(BiasOf(integrator));
}

}  // namespace

Integration ChooseIntegrator(Integrator declared, const std::optional<Estimate>& step_bias,
                             const Timing& timing) {
  Integration chosen{.integrator = declared};
  double bias = std::abs(BiasOf(declared));
  bool fits = true;
  if (step_bias) {
    if (!Allows(*step_bias, declared)) {
      chosen.integrator = std::abs(step_bias->best) < kEulerBias / 2 ? Integrator::kContinuous
                          : step_bias->best > 0                      ? Integrator::kForwardEuler
                                                : Integrator::kSemiImplicitEuler;
    }
    fits = Allows(*step_bias, chosen.integrator);
    bias = fits ? std::abs(BiasOf(chosen.integrator))
                : std::min(std::abs(step_bias->best) + step_bias->reach(), kEulerBias);
    chosen.shown =
        std::ranges::count_if(std::array{Integrator::kContinuous, Integrator::kForwardEuler,
                                         Integrator::kSemiImplicitEuler},
                              [&](Integrator other) { return Allows(*step_bias, other); }) <= 1;
  }
  if (fits && (timing.even || chosen.integrator == Integrator::kContinuous)) return chosen;
  return {.integrator = Integrator::kContinuous,
          .shown = chosen.shown,
          .drift_s = bias * (timing.on_grid ? timing.usual_step_s : timing.longest_step_s)};
}

}  // namespace safegap::calibrate
