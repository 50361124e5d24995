// A truck and a lead, integrated finely. Written from the equations of motion alone, so that the
// filter's predictions are tested against something that shares none of them.

#ifndef SAFEGAP_TESTS_SUPPORT_PLANT_H_
#define SAFEGAP_TESTS_SUPPORT_PLANT_H_

#include <algorithm>
#include <cmath>
#include <deque>

namespace safegap::testing {

// g (sin φ + γ cos φ).
inline double Resistance(double grade, double rolling = 0.006) {
  const double angle = std::atan(grade);
  return 9.81 * (std::sin(angle) + rolling * std::cos(angle));
}

struct Lead {
  void Move(double accel, double duration) {
    if (speed + accel * duration < 0) duration = speed / -accel;
    position += (speed + 0.5 * accel * duration) * duration;
    speed = std::max(speed + accel * duration, 0.0);
  }

  double position = 0;
  double speed = 0;
};

struct Truck {
  void Command(double accel) { pending.push_back({time + delay, accel}); }

  // The longest step from now toward `end` over which the actuators' input stays the same.
  double NextStep(double end) {
    while (!pending.empty() && pending.front().start <= time + 1e-12) {
      input = pending.front().accel;
      pending.pop_front();
    }
    if (!pending.empty()) end = std::min(end, pending.front().start);
    const double longest = lag > 0 ? std::min(0.025, lag / 4) : 0.025;
    return (end - time) / std::ceil((end - time) / longest);
  }

  // One Runge-Kutta step, over which the road's resistance goes linearly to `road_after`.
  void Move(double step, double road_after) {
    const double decay = lag > 0 ? std::exp(-0.5 * step / lag) : 0;
    const double first = lag > 0 ? actuator : input;
    const double middle = input + (first - input) * decay;
    actuator = input + (middle - input) * decay;
    const auto deliver = [&](double u) { return u * (u < 0 ? brake_share : engine_share); };
    const auto accel = [&](double u, double resistance, double v) {
      return deliver(u) - resistance - drag * v * v;
    };
    const double road_middle = 0.5 * (road + road_after);
    const double a1 = accel(first, road, speed);
    const double a2 = accel(middle, road_middle, speed + 0.5 * step * a1);
    const double a3 = accel(middle, road_middle, speed + 0.5 * step * a2);
    const double a4 = accel(actuator, road_after, speed + step * a3);
    const double after = speed + step * (a1 + 2 * a2 + 2 * a3 + a4) / 6;
    if (after >= 0) {
      position += step * std::max(speed + step * (a1 + a2 + a3) / 6, 0.0);
    } else {
      position += 0.5 * speed * step * speed / (speed - after);
    }
    impulse += step * (deliver(first) + 4 * deliver(middle) + deliver(actuator)) / 6;
    speed = std::max(after, 0.0);
    road = road_after;
    time += step;
  }

  struct Pending {
    double start;
    double accel;
  };

  double drag = 0.000428;
  double delay = 0;
  double lag = 0;
  double brake_share = 1;
  double engine_share = 1;

  double time = 0;
  double position = 0;
  double speed = 0;
  double road = 0;
  double input = 0;
  double actuator = 0;
  double impulse = 0;  // the integral of the delivered u
  std::deque<Pending> pending;
};

}  // namespace safegap::testing

#endif  // SAFEGAP_TESTS_SUPPORT_PLANT_H_
