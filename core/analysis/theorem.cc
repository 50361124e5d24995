#include "core/analysis/theorem.h"

#include <cmath>

#include "safegap/core/barrier.h"

namespace safegap::analysis {

double Theorem::ErrorBound(double time_s) const {
  return (initial_error - SteadyError()) * std::exp(-observer_gain_per_s * time_s) + SteadyError();
}

double Theorem::LargestError() const { return Max(initial_error, SteadyError()); }

double Theorem::NeededMargin() const {
  if (observer_gain_per_s <= alpha_per_s) return kInfinity;
  return StartingMargin(initial_error, SteadyError(), observer_gain_per_s, alpha_per_s);
}

double Theorem::MarginBound(double sigma, double initial_margin, double time_s) const {
  // (exp(-α t) - exp(-k_b t))/(k_b - α), in a form that survives k_b = α.
  const double apart = Abs(observer_gain_per_s - alpha_per_s);
  const double transient = std::exp(-Min(observer_gain_per_s, alpha_per_s) * time_s) *
                           (apart > 0 ? -std::expm1(-apart * time_s) / apart : time_s);
  const double decay = std::exp(-alpha_per_s * time_s);
  return initial_margin * decay + (SteadyError() - initial_error) * transient +
         (sigma - SteadyError()) / alpha_per_s * (1 - decay);
}

}  // namespace safegap::analysis
