#include "client/command/calibrate/fit/solver.h"

#include <Eigen/Core>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <unsupported/Eigen/LevenbergMarquardt>

namespace safegap::calibrate {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

// Large beside the rounding of a long recursion, and small beside any standard error.
constexpr double kDifferenceStep = 1e-5;
constexpr int kMostSolverSteps = 60;
// A step that gains less than this in twice the log-likelihood ends the search.
constexpr double kLeastGain = 0.02;
// The standard error of an unknown that the residuals do not depend on.
constexpr double kUnboundedError = 1e3;

Numbers ToNumbers(const Eigen::Ref<const MatrixXd>& matrix) {
  return {matrix.data(), matrix.data() + matrix.size()};
}

VectorXd ToVector(const Numbers& numbers) {
  return Eigen::Map<const VectorXd>(numbers.data(), static_cast<Index>(numbers.size()));
}

// The problem in the offset from a point, so that the solver's first step is of about 1.
class OffsetProblem : public Eigen::DenseFunctor<double> {
 public:
  OffsetProblem(const Residuals& residuals, const Numbers& origin)
      : DenseFunctor(static_cast<int>(origin.size()), static_cast<int>(residuals(origin).size())),
        residuals_(residuals),
        origin_(ToVector(origin)) {}

  Numbers PointAt(const VectorXd& offset) const { return ToNumbers(origin_ + offset); }
  VectorXd At(const VectorXd& offset) const { return ToVector(residuals_(PointAt(offset))); }

  int operator()(const VectorXd& offset, VectorXd& values) const {
    values = At(offset);
    return 0;
  }

  int df(const VectorXd& offset, MatrixXd& jacobian) const {
    const VectorXd here = At(offset);
    jacobian.resize(values(), inputs());
    for (Index i = 0; i < inputs(); ++i) {
      jacobian.col(i) =
          (At(offset + kDifferenceStep * VectorXd::Unit(inputs(), i)) - here) / kDifferenceStep;
    }
    return 0;
  }

 private:
  const Residuals& residuals_;
  VectorXd origin_;
};

}  // namespace

Numbers Minimize(const Residuals& residuals, const Numbers& start) {
  OffsetProblem problem(residuals, start);
  VectorXd offset = VectorXd::Zero(problem.inputs());
  Eigen::LevenbergMarquardt<OffsetProblem> solver(problem);
  // Its own scaling would leap along an unknown that has little effect.
  solver.setExternalScaling(true);
  solver.diag() = VectorXd::Ones(problem.inputs());
  solver.setFactor(1);
  solver.setFtol(kLeastGain / problem.values());
  auto status = solver.minimizeInit(offset);
  for (int step = 0; step < kMostSolverSteps && status < 0; ++step) {
    status = solver.minimizeOneStep(offset);
  }
  return problem.PointAt(offset);
}

Covariance::Covariance(const Residuals& residuals, const Numbers& point, std::size_t block,
                       double least_deviation) {
  const OffsetProblem problem(residuals, point);
  const Index unknowns = problem.inputs();
  const Index count = problem.values();
  const VectorXd values = problem.At(VectorXd::Zero(unknowns));
  MatrixXd jacobian;
  problem.df(VectorXd::Zero(unknowns), jacobian);

  const double variance =
      values.squaredNorm() / static_cast<double>(count) + least_deviation * least_deviation;
  MatrixXd information = jacobian.transpose().lazyProduct(jacobian) / variance;
  information.diagonal().array() += 1 / (kUnboundedError * kUnboundedError);
  const MatrixXd inverse = information.inverse();
  independent_ = ToNumbers(inverse);

  MatrixXd scatter = MatrixXd::Zero(unknowns, unknowns);
  const auto length = static_cast<Index>(std::max<std::size_t>(block, 1));
  for (Index first = 0; first < count; first += length) {
    const Index size = std::min(length, count - first);
    const VectorXd pull =
        inverse * (jacobian.middleRows(first, size).transpose() * values.segment(first, size));
    scatter += pull * pull.transpose() / (variance * variance);
  }
  by_blocks_ = ToNumbers(scatter);
}

double Covariance::StandardError(const Numbers& weights) const {
  const VectorXd along = ToVector(weights);
  const auto variance = [&](const Numbers& matrix) {
    return along.dot(Eigen::Map<const MatrixXd>(matrix.data(), along.size(), along.size()) * along);
  };
  return std::sqrt(std::max(variance(independent_), variance(by_blocks_)));
}

}  // namespace safegap::calibrate
