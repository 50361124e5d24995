// A dip in speed at the head of 20 vehicles, all of which wish to go faster.

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <deque>
#include <tuple>
#include <vector>

#include "safegap/core/vehicle_filter.h"

namespace safegap {
namespace {

constexpr int kVehicles = 20;
constexpr double kCruiseMps = 24;
constexpr double kDipMps = 4;
constexpr double kSettlingS = 200;

struct Dip {
  double SpeedAt(double time_s) const {
    const double since_s = time_s - kSettlingS;
    const double rising_s = std::max(since_s - kDipMps / brake_mps2 - wait_s, 0.0);
    const double lost_mps = std::clamp(since_s * brake_mps2, 0.0, kDipMps);
    return std::min(kCruiseMps - lost_mps + rising_s * recovery_mps2, kCruiseMps);
  }

  double brake_mps2;
  double wait_s;
  double recovery_mps2;
};

struct Outcome {
  double growth = 0;  // the largest, from one vehicle to the next
  double steady_gap_m = 0;
  double top_speed_mps = 0;         // since the dip began
  double hardest_braking_mps2 = 0;  // of a follower, during the dip
};

Outcome DriveThrough(const Config& config, const Dip& dip) {
  const Parameters parameters = Parameters::Create(config).value();
  const Config& c = parameters.config();
  const double step_s = c.control_period_s;
  const auto resistance = [&](double speed) {
    return 9.81 * c.rolling_resistance + c.drag_per_m * speed * speed;
  };
  struct Vehicle {
    VehicleFilter filter;
    double position;
    std::deque<double> in_flight;
    double speed = kCruiseMps;
    double lowest = kCruiseMps;
  };
  std::vector<Vehicle> all;  // the first is the lead
  for (int i = 0; i <= kVehicles; ++i) {
    all.push_back({VehicleFilter(parameters),
                   -i * (25 + kCruiseMps * (c.time_headway_s + c.delay_s)),
                   std::deque(std::lround(c.delay_s / step_s), resistance(kCruiseMps))});
  }
  Outcome outcome;
  for (int step = 0; step * step_s < kSettlingS + dip.wait_s + 90; ++step) {
    const double time_s = step * step_s;
    for (int i = kVehicles; i >= 0; --i) {
      Vehicle& v = all[i];
      double next = dip.SpeedAt(time_s + step_s);
      if (i > 0) {
        const State<> state{time_s, v.speed, all[i - 1].position - v.position,
                            resistance(v.speed) + 0.5 * (30 - v.speed)};
        v.in_flight.push_back(v.filter.Update(state, {time_s, all[i - 1].speed})->accel_mps2);
        const double u = v.in_flight.front();
        v.in_flight.pop_front();
        next =
            v.speed + step_s * (u - resistance(v.speed + 0.5 * step_s * (u - resistance(v.speed))));
        if (time_s < kSettlingS) {
          outcome.steady_gap_m = state.gap_m;
        } else {
          outcome.hardest_braking_mps2 =
              std::max(outcome.hardest_braking_mps2, (v.speed - next) / step_s);
        }
      }
      const double old_share = c.integrator == Integrator::kContinuous     ? 0.5
                               : c.integrator == Integrator::kForwardEuler ? 1
                                                                           : 0;
      v.position += step_s * std::lerp(next, v.speed, old_share);
      v.speed = next;
      if (time_s < kSettlingS) continue;
      v.lowest = std::min(v.lowest, next);
      outcome.top_speed_mps = std::max(outcome.top_speed_mps, next);
    }
  }
  for (int i = 1; i <= kVehicles; ++i) {
    outcome.growth =
        std::max(outcome.growth, (kCruiseMps - all[i].lowest) / (kCruiseMps - all[i - 1].lowest));
  }
  return outcome;
}

Config Truck(double headway_s, double delay_s) {
  return {.time_headway_s = headway_s, .delay_s = delay_s, .max_brake_mps2 = 6};
}

Config Car(double headway_s, double delay_s, Integrator integrator, double step_s = 0.1) {
  Config c = PresetConfig(Preset::kCar);
  c.time_headway_s = headway_s;
  c.delay_s = delay_s;
  c.control_period_s = step_s;
  c.net_acceleration = true;
  c.integrator = integrator;
  return c;
}

// A long dip reaches each vehicle whole, so 1 is the best that there is. This allows 0.4 mm/s more.
constexpr double kNoGrowth = 1.0001;
constexpr Dip kDips[] = {{6, 20, 1}, {2, 0, 2}, {0.7, 4, 1}, {3, 3, 4}};

class Platoon : public ::testing::TestWithParam<double> {};

TEST_P(Platoon, NoDipGrowsAtAnyDelay) {
  for (const double delay_s : {0.0, 0.1, 0.3, 0.5, 0.8}) {
    for (const Config& config :
         {Truck(GetParam(), delay_s), Car(GetParam(), delay_s, Integrator::kForwardEuler),
          Car(GetParam(), delay_s, Integrator::kSemiImplicitEuler)}) {
      for (const Dip& dip : kDips) {
        EXPECT_LE(DriveThrough(config, dip).growth, kNoGrowth)
            << delay_s << " s, " << static_cast<int>(config.integrator) << ", " << dip.brake_mps2;
      }
    }
  }
}

// Those from 1.1 on lie just above the headway at which, for one of the delays, the damping ends.
INSTANTIATE_TEST_SUITE_P(Headways, Platoon,
                         ::testing::Values(0.5, 0.75, 1, 1.11, 1.21, 1.41, 1.61, 1.96));

TEST(PlatoonInLongSteps, NoDipGrows) {
  for (const double step_s : {0.5, 1.0}) {
    for (const Integrator integrator :
         {Integrator::kForwardEuler, Integrator::kSemiImplicitEuler}) {
      for (const double headway_s : {0.5, 1.0, 1.76, 2.0, 2.5, 3.51}) {
        EXPECT_LE(DriveThrough(Car(headway_s, 0, integrator, step_s), {2, 5, 1}).growth, kNoGrowth)
            << step_s << " s, " << static_cast<int>(integrator) << ", " << headway_s;
      }
    }
  }
}

// A wave that steepens ends in full braking, which here is more than a lead is declared to do.
TEST(PlatoonOfTrucks, NeitherBrakesHarderNorOvershootsMuchAtAnyPeriod) {
  for (const double period_s : {0.1, 0.2, 0.25, 0.5}) {
    for (const Integrator integrator : {Integrator::kContinuous, Integrator::kForwardEuler}) {
      for (const double headway_s : {0.5, 0.7, 1.0}) {
        Config config = Truck(headway_s, period_s);
        config.control_period_s = period_s;
        config.integrator = integrator;
        SCOPED_TRACE(::testing::Message()
                     << period_s << " s, " << static_cast<int>(integrator) << ", " << headway_s);
        const Outcome outcome = DriveThrough(config, {2, 5, 1});
        EXPECT_LE(outcome.growth, kNoGrowth);
        EXPECT_LE(outcome.hardest_braking_mps2, 2.2);
        EXPECT_LE(outcome.top_speed_mps, kCruiseMps + 0.25 * kDipMps);
      }
    }
  }
}

// These are the gaps of the same platoons with DampWaves left out.
TEST(PlatoonGap, IsAtMostFourMetresLongerThanWithoutDamping) {
  constexpr Integrator kEuler = Integrator::kForwardEuler;
  Config level = Truck(0.5, 0.5);
  level.max_grade = 0;
  for (const auto& [config, undamped_m] :
       {std::tuple(Truck(1, 0.8), 37.3), std::tuple(Truck(0.5, 0.3), 21.4), std::tuple(level, 20.3),
        std::tuple(Car(0.5, 0.8, kEuler), 24.4)}) {
    EXPECT_NEAR(DriveThrough(config, kDips[1]).steady_gap_m, undamped_m + 1.95, 2.05);
  }
}

}  // namespace
}  // namespace safegap
