// How a user describes a plant x' = f(x, r) + g(x) u + p(x, w) and its safe set h(x) >= 0, with any
// number of states and inputs. p is left out: it is what the observer finds.

#ifndef SAFEGAP_CORE_SYSTEM_H_
#define SAFEGAP_CORE_SYSTEM_H_

#include <functional>

#include "absl/status/statusor.h"
#include "safegap/core/system_state.h"

namespace safegap {

// One row for each state, with one entry for each input.
using Matrix = absl::InlinedVector<Vector, 4>;

struct System {
  // The known reference r enters through the time.
  std::function<Vector(const Vector& x, double time_s)> f = {};
  std::function<Matrix(const Vector& x)> g = {};
  std::function<double(const Vector& x)> h = {};
  // ∂h/∂x. If left out, it is taken by central differences.
  std::function<Vector(const Vector& x)> gradient = {};
  // Empty: no limit.
  Vector min_input = {};
  Vector max_input = {};
};

// ∂h/∂x at x.
Vector MarginGradient(const System& system, const Vector& x);

// The state that a SystemFilter takes, for the system at x. INVALID_ARGUMENT if a function is
// missing, or returns a size that does not fit x and the nominal input.
absl::StatusOr<SystemState> StateOf(const System& system, double time_s, const Vector& x,
                                    const Vector& nominal_input);

// The sum of products of two vectors of one size.
double Dot(const Vector& a, const Vector& b);

}  // namespace safegap

#endif  // SAFEGAP_CORE_SYSTEM_H_
