#include "safegap/core/system.h"

#include <cstddef>
#include <numeric>

#include "absl/strings/str_cat.h"

namespace safegap {
namespace {

absl::Status WrongSize(const char* what, std::size_t size, const char* other, std::size_t wanted) {
  return absl::InvalidArgumentError(
      absl::StrCat(what, " has ", size, " entries, but ", other, " has ", wanted));
}

}  // namespace

double Dot(const Vector& a, const Vector& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

Vector MarginGradient(const System& system, const Vector& x) {
  if (system.gradient) return system.gradient(x);
  Vector gradient(x.size());
  Vector moved = x;
  for (std::size_t i = 0; i < x.size(); ++i) {
    // The step grows slowly with x, since h may bend within a metre far from the origin.
    const double step = 1e-5 * Sqrt(Max(Abs(x[i]), 1.0));
    const double above = moved[i] = x[i] + step;
    const double margin_above = system.h(moved);
    const double below = moved[i] = x[i] - step;
    gradient[i] = (margin_above - system.h(moved)) / (above - below);
    moved[i] = x[i];
  }
  return gradient;
}

absl::StatusOr<SystemState> StateOf(const System& system, double time_s, const Vector& x,
                                    const Vector& nominal_input) {
  if (!system.f || !system.g || !system.h) {
    return absl::InvalidArgumentError("a system needs all of f, g and h");
  }
  const Vector gradient = MarginGradient(system, x);
  const Vector f = system.f(x, time_s);
  const Matrix g = system.g(x);
  const std::size_t inputs = nominal_input.size();
  if (gradient.size() != x.size()) return WrongSize("the gradient", gradient.size(), "x", x.size());
  if (f.size() != x.size()) return WrongSize("f", f.size(), "x", x.size());
  if (g.size() != x.size()) return WrongSize("a column of g", g.size(), "x", x.size());

  SystemState state{.time_s = time_s,
                    .margin = system.h(x),
                    .lf_h = Dot(gradient, f),
                    .lg_h = Vector(inputs, 0.0),
                    .nominal_input = nominal_input,
                    .min_input = system.min_input,
                    .max_input = system.max_input};
  for (std::size_t row = 0; row < x.size(); ++row) {
    if (g[row].size() != inputs) return WrongSize("a row of g", g[row].size(), "the input", inputs);
    for (std::size_t i = 0; i < inputs; ++i) state.lg_h[i] += gradient[row] * g[row][i];
  }
  return state;
}

}  // namespace safegap
