// Nonlinear least squares, by Eigen's Levenberg-Marquardt.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_FIT_SOLVER_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_FIT_SOLVER_H_

#include <cstddef>
#include <functional>
#include <vector>

namespace safegap::calibrate {

using Numbers = std::vector<double>;

// The residuals at a point: always as many, and no fewer than the unknowns. Each unknown must be
// scaled so that 1 is a large change.
using Residuals = std::function<Numbers(const Numbers& point)>;

// The nearest point with the least sum of squares.
Numbers Minimize(const Residuals& residuals, const Numbers& start);

// How far the point that Minimize found may be from the truth.
class Covariance {
 public:
  // Residuals may depend on each other within `block` places. Their deviation counts as no less
  // than `least_deviation`.
  Covariance(const Residuals& residuals, const Numbers& point, std::size_t block,
             double least_deviation);

  // Of the sum of the unknowns, each times its weight. It is the larger of the classic one and that
  // from the scatter among blocks, and very large where the residuals say nothing.
  double StandardError(const Numbers& weights) const;

 private:
  Numbers independent_;
  Numbers by_blocks_;
};

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_FIT_SOLVER_H_
