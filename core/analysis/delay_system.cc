// The roots are the eigenvalues of the operator that advances the system's history. Chebyshev
// collocation turns it into a matrix (Breda, Maset and Vermiglio, 2005), and Newton's method on the
// determinant itself then removes the error of that.

#include "core/analysis/delay_system.h"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <cmath>
#include <numbers>
#include <optional>

#include "absl/strings/str_cat.h"

namespace safegap::analysis {
namespace {

using Complex = std::complex<double>;
using Eigen::Index;
using Eigen::MatrixXcd;
using Eigen::MatrixXd;

constexpr Index kFewestIntervals = 12;
constexpr Index kMostIntervals = 200;

std::optional<MatrixXd> ToSquare(const Matrix& rows, std::size_t size) {
  if (size == 0 || rows.size() != size) return std::nullopt;
  MatrixXd matrix(size, size);
  for (Index i = 0; i < matrix.rows(); ++i) {
    if (rows[i].size() != size) return std::nullopt;
    for (Index j = 0; j < matrix.cols(); ++j) matrix(i, j) = rows[i][j];
  }
  if (!matrix.allFinite()) return std::nullopt;
  return matrix;
}

Eigen::VectorXcd Eigenvalues(const MatrixXd& matrix) {
  const Eigen::EigenSolver<MatrixXd> solver(matrix, /*computeEigenvectors=*/false);
  return solver.info() == Eigen::Success ? solver.eigenvalues() : Eigen::VectorXcd();
}

struct Characteristic {
  // The state is the history at Chebyshev points from now back to -τ. The first point follows the
  // system, and each other the slope of the polynomial through them all.
  MatrixXd Generator(Index intervals) const {
    const Index n = now.rows();
    const auto point = [&](Index i) {
      return delay_s / 2 *
             std::cos(std::numbers::pi * static_cast<double>(i) / static_cast<double>(intervals));
    };
    const auto weight = [&](Index i) {
      return (i % 2 == 0 ? 1.0 : -1.0) * (i == 0 || i == intervals ? 2 : 1);
    };
    MatrixXd generator = MatrixXd::Zero(n * (intervals + 1), n * (intervals + 1));
    generator.topLeftCorner(n, n) = now;
    generator.topRightCorner(n, n) = delayed;
    for (Index i = 1; i <= intervals; ++i) {
      for (Index j = 0; j <= intervals; ++j) {
        if (i == j) continue;
        const double slope = weight(i) / (weight(j) * (point(i) - point(j)));
        for (Index k = 0; k < n; ++k) {
          generator(i * n + k, j * n + k) = slope;
          generator(i * n + k, i * n + k) -= slope;
        }
      }
    }
    return generator;
  }

  // The root that Newton's method reaches from s, by det'/det = trace(M⁻¹ M').
  std::optional<Complex> Polish(Complex s) const {
    const MatrixXcd identity = MatrixXcd::Identity(now.rows(), now.cols());
    double change = kInfinity;
    for (int i = 0; i < 60 && change > 1e-13 * std::abs(s); ++i) {
      const MatrixXcd lagged = delayed.cast<Complex>() * std::exp(-s * delay_s);
      if (!lagged.allFinite()) return std::nullopt;
      const Eigen::PartialPivLU<MatrixXcd> lu(s * identity - now.cast<Complex>() - lagged);
      if (lu.determinant() == 0.0) return s;
      const MatrixXcd slope = identity + delay_s * lagged;
      const Complex step = 1.0 / MatrixXcd(lu.solve(slope)).trace();
      s -= step;
      change = std::abs(step);
    }
    // Rounding keeps the steps from vanishing at a multiple root.
    if (!(change <= 1e-4 * std::abs(s) + 1e-12)) return std::nullopt;
    return s;
  }

  // Whether every root to the right of `real` is sure to lie within `radius`: beyond it, the
  // diagonal of sI - A outweighs all else. A fast, damped state only helps that.
  bool Encloses(double real, double radius) const {
    MatrixXd rest = now.cwiseAbs();
    rest.diagonal().setZero();
    rest += delayed.cwiseAbs() * std::exp(-real * delay_s);
    for (Index i = 0; i < rest.rows(); ++i) {
      const double own = now(i, i);
      const double least =
          own < 0 ? Sqrt(Max(radius * radius + own * (own - 2 * real), 0.0)) : radius - own;
      if (least <= 0) return false;
      rest.row(i) /= least;
    }
    if (!rest.allFinite()) return false;
    const Eigen::VectorXcd values = Eigenvalues(rest);
    return values.size() > 0 && values.cwiseAbs().maxCoeff() < 1;
  }

  std::optional<Complex> Rightmost(const MatrixXd& approximation) const {
    std::optional<Complex> best;
    for (const Complex& guess : Eigenvalues(approximation)) {
      if (guess.imag() < 0) continue;
      const std::optional<Complex> root = Polish(guess);
      if (root && (!best || root->real() > best->real())) best = root;
    }
    if (best) best->imag(Abs(best->imag()) < 1e-9 * std::abs(*best) ? 0 : Abs(best->imag()));
    return best;
  }

  MatrixXd now;
  MatrixXd delayed;
  double delay_s;
};

}  // namespace

absl::StatusOr<std::complex<double>> RightmostRoot(const DelaySystem& system) {
  const std::optional<MatrixXd> now = ToSquare(system.now, system.now.size());
  const std::optional<MatrixXd> delayed = ToSquare(system.delayed, system.now.size());
  if (!now || !delayed) {
    return absl::InvalidArgumentError("the matrices must be finite, square and of one size");
  }
  const double delay_s = system.delay_s;
  if (!(delay_s >= 0 && delay_s < kInfinity)) {
    return absl::InvalidArgumentError(
        absl::StrCat("delay_s is ", delay_s, "; it must be finite and not negative"));
  }
  const Characteristic function{*now, *delayed, delay_s};
  // A delay that is short beside the system's own pace moves the roots only a little.
  std::optional<Complex> root = function.Rightmost(*now + *delayed);
  if (root && (delay_s == 0 || function.Encloses(root->real(), 1e-4 / delay_s))) return *root;
  for (Index intervals = kFewestIntervals;; intervals = std::min(2 * intervals, kMostIntervals)) {
    root = function.Rightmost(function.Generator(intervals));
    // Enough points for every root that could lie further right: N resolve |s| τ up to nearly 2 N.
    if (root && function.Encloses(root->real(), static_cast<double>(intervals - 8) / delay_s)) {
      return *root;
    }
    if (intervals == kMostIntervals) break;
  }
  return absl::OutOfRangeError(
      absl::StrCat("the system is too fast for a delay of ", delay_s, " s to be resolved"));
}

}  // namespace safegap::analysis
