// Seeded random control-affine systems whose disturbance has a known b_h.

#ifndef SAFEGAP_TESTS_CORE_SYSTEM_RANDOM_SYSTEM_H_
#define SAFEGAP_TESTS_CORE_SYSTEM_RANDOM_SYSTEM_H_

#include <cmath>
#include <cstddef>
#include <random>

#include "safegap/core/system.h"

namespace safegap::testing {

class Dice {
 public:
  explicit Dice(int seed) : engine_(seed) {}

  double Between(double low, double high) {
    return std::uniform_real_distribution(low, high)(engine_);
  }
  double LogBetween(double low, double high) { return low * std::pow(high / low, Between(0, 1)); }
  int Count(int low, int high) { return std::uniform_int_distribution(low, high)(engine_); }
  Vector Numbers(std::size_t size, double largest) {
    Vector numbers(size);
    for (double& number : numbers) number = Between(-largest, largest);
    return numbers;
  }

 private:
  std::mt19937_64 engine_;
};

// 1 to 5 states and 1 to 3 inputs, with f, g and h all nonlinear. h rises one for one with the
// first state, which the first input drives and b pushes, so L_g h never vanishes and b is as
// drawn.
struct RandomSystem {
  RandomSystem(Dice& dice, double initial_margin) {
    const std::size_t states = dice.Count(1, 5);
    const std::size_t inputs = dice.Count(1, 3);
    Matrix drift;
    Matrix gain;
    for (std::size_t i = 0; i < states; ++i) {
      drift.push_back(dice.Numbers(states, 1));
      gain.push_back(dice.Numbers(inputs, 1));
    }
    gain[0][0] = dice.Count(0, 1) == 0 ? 2.5 : -2.5;
    Vector bend = dice.Numbers(states, 0.25);
    bend[0] = 0;
    system.f = [drift](const Vector& x, double time_s) {
      Vector f;
      for (const Vector& row : drift) f.push_back(std::sin(Dot(row, x) / 2 + time_s / 3));
      return f;
    };
    system.g = [gain](const Vector& x) {
      Matrix g = gain;
      for (std::size_t i = 0; i < x.size(); ++i) g[i][0] *= 1 + 0.2 * std::cos(x[i]);
      return g;
    };
    system.h = [bend](const Vector& x) {
      double h = x[0];
      for (std::size_t i = 0; i < x.size(); ++i) h += bend[i] * std::sin(x[i]);
      return h;
    };
    start = dice.Numbers(states, 3);
    start[0] += initial_margin - system.h(start);
    nominal = dice.Numbers(inputs, 1);
    nominal[0] = -gain[0][0];  // toward the edge
    rate_bound = dice.Between(0.1, 3);
    frequency = dice.LogBetween(0.1, 3);
    phase = dice.Between(0, 7);
    offset = dice.Between(-2, 2);
  }

  // A triangle wave, which always changes as fast as b_h allows.
  double Disturbance(double time_s) const {
    return offset + rate_bound / frequency * std::asin(std::sin(frequency * time_s + phase));
  }
  Vector Push(double time_s) const {
    Vector push(start.size(), 0.0);
    push[0] = Disturbance(time_s);
    return push;
  }

  System system;
  Vector start;
  Vector nominal;
  double rate_bound;
  double frequency;
  double phase;
  double offset;
};

}  // namespace safegap::testing

#endif  // SAFEGAP_TESTS_CORE_SYSTEM_RANDOM_SYSTEM_H_
