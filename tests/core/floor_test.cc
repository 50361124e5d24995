// The floor's closed form against the future that it stands for, simulated step by step.

#include <gtest/gtest.h>

#include <random>

#include "tests/core/road_test_bed.h"

namespace safegap::testing {
namespace {

// H(u): full throttle in flight, u for one period, then full braking, behind the hardest-braking
// lead, on the steepest descent.
double LowestFutureMargin(const Config& config, double speed, double margin, double lead_speed,
                          double command) {
  RoadTestBed bed(config, speed, margin, -config.max_grade);
  Truck& truck = bed.truck;
  bed.lead.speed = lead_speed;
  truck.input = config.max_accel_mps2;
  truck.Command(command);
  truck.pending.push_back({config.delay_s + config.control_period_s, -config.max_brake_mps2});
  double lowest = margin;
  while (!truck.pending.empty() || truck.speed > 0) {
    const double step = truck.NextStep(truck.time + 0.005);
    bed.lead.Move(-config.lead_max_brake_mps2, step);
    truck.Move(step, truck.road);
    lowest = std::min(lowest, bed.margin());
  }
  return lowest;
}

TEST(Floor, ThePromiseStartsWithinCentimetresOfWhereFullBrakingJustSuffices) {
  std::mt19937_64 random(6);
  const auto between = [&](double low, double high) {
    return std::uniform_real_distribution<>(low, high)(random);
  };
  for (int run = 0; run < 300; ++run) {
    const Config config{.time_headway_s = between(0.2, 2.5),
                        .drag_per_m = 0,
                        .delay_s = between(0, 2),
                        .max_brake_mps2 = between(2, 9),
                        .lead_max_brake_mps2 = between(1, 9)};
    const double speed = between(1, 35);
    const double lead_speed = between(0, speed);
    const double needed = -LowestFutureMargin(config, speed, 0, lead_speed, -config.max_brake_mps2);
    const auto answer = [&](double margin) {
      RoadTestBed bed(config, speed, margin);
      bed.lead.speed = lead_speed;
      return bed.Step().answer;
    };
    EXPECT_FALSE(answer(needed - 1e-4).guaranteed()) << run;
    EXPECT_TRUE(answer(needed + 0.03).guaranteed()) << run;
    const double margin = needed + between(0.03, 2);
    EXPECT_GE(LowestFutureMargin(config, speed, margin, lead_speed, answer(margin).accel_mps2), 0);
  }
}

}  // namespace
}  // namespace safegap::testing
