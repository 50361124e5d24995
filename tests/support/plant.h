// A truck and a lead, integrated finely. Written from the equations of motion alone, so that the
// filter's predictions are tested against something that shares none of them.

#ifndef SAFEGAP_TESTS_SUPPORT_PLANT_H_
#define SAFEGAP_TESTS_SUPPORT_PLANT_H_

#include <algorithm>
#include <cmath>
#include <deque>
#include <limits>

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

  void Step(double accel, double step, bool by_new_speed) {
    const double after = std::max(speed + accel * step, 0.0);
    position += step * (by_new_speed ? after : speed);
    speed = after;
  }

  double position = 0;
  double speed = 0;
};

// The ways in which simulators take Euler steps.
struct EulerRule {
  enum class Lag { kExplicit, kExact, kImplicit, kCount };

  bool by_new_speed = false;
  bool by_new_actuator = false;
  Lag lag = Lag::kExplicit;
};

struct Truck {
  void Command(double accel) { pending.push_back({time + delay, accel}); }

  void TakeArrivals() {
    while (!pending.empty() && pending.front().start <= time + 1e-12) {
      input = pending.front().accel;
      pending.pop_front();
    }
  }

  // The longest step from now toward `end` over which the actuators' input stays the same.
  double NextStep(double end) {
    TakeArrivals();
    if (!pending.empty()) end = std::min(end, pending.front().start);
    const double longest = lag > 0 ? std::min(0.025, lag / 4) : 0.025;
    return (end - time) / std::ceil((end - time) / longest);
  }

  double Deliver(double u, double v) const {
    return std::min(u * (u < 0 ? brake_share : engine_share), power / std::max(v, 0.0));
  }

  // Over `step`, the road's resistance goes linearly to `road_after`.
  void Move(double step, double road_after) {
    const double way = input - actuator;
    const double ramp = std::min(std::abs(way) / jerk - lag, step);
    if (ramp > 0) {
      // Short steps, since the shares and the power put corners into a ramp.
      const int parts = static_cast<int>(std::ceil(ramp / 0.005));
      const double rise = std::copysign(jerk, way) * ramp / parts;
      const double climb = (road_after - road) * ramp / (step * parts);
      for (int i = 0; i < parts; ++i) {
        RungeKutta(ramp / parts, road + climb, actuator, actuator + 0.5 * rise, actuator + rise);
      }
      step -= ramp;
      if (step == 0) return;
    }
    const double decay = lag > 0 ? std::exp(-0.5 * step / lag) : 0;
    const double first = lag > 0 ? actuator : input;
    const double middle = input + (first - input) * decay;
    RungeKutta(step, road_after, first, middle, input + (middle - input) * decay);
  }

  void Step(double step, double road_after, const EulerRule& rule) {
    double share = lag > 0 ? std::min(step / lag, 1.0) : 1;
    if (lag > 0 && rule.lag == EulerRule::Lag::kExact) share = 1 - std::exp(-step / lag);
    if (rule.lag == EulerRule::Lag::kImplicit) share = step / (step + lag);
    const double before = lag > 0 || std::isfinite(jerk) ? actuator : input;
    actuator += std::clamp(share * (input - actuator), -jerk * step, jerk * step);
    const double delivered = Deliver(rule.by_new_actuator ? actuator : before, speed);
    Lead body{.position = position, .speed = speed};
    body.Step(delivered + push - road - drag * speed * speed, step, rule.by_new_speed);
    position = body.position;
    speed = body.speed;
    impulse += step * delivered;
    road = road_after;
    time += step;
  }

  // One step, over which the actuators' output goes through these three values.
  void RungeKutta(double step, double road_after, double first, double middle, double last) {
    actuator = last;
    const auto accel = [&](double u, double resistance, double v) {
      return Deliver(u, v) + push - resistance - drag * v * v;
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
    impulse += step *
               (Deliver(first, speed) + 2 * Deliver(middle, speed + 0.5 * step * a1) +
                2 * Deliver(middle, speed + 0.5 * step * a2) + Deliver(last, speed + step * a3)) /
               6;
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
  double jerk = std::numeric_limits<double>::infinity();
  double power = std::numeric_limits<double>::infinity();

  double time = 0;
  double position = 0;
  double speed = 0;
  double road = 0;
  double push = 0;
  double input = 0;
  double actuator = 0;
  double impulse = 0;  // the integral of the delivered u
  std::deque<Pending> pending;
};

}  // namespace safegap::testing

#endif  // SAFEGAP_TESTS_SUPPORT_PLANT_H_
