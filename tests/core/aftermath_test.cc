// What a fault or a change of config leaves behind must not make a later bound wrong.

#include <gtest/gtest.h>

#include "tests/core/road_test_bed.h"

namespace safegap::testing {
namespace {

TEST(Aftermath, AShortGapThatIsBlamedOnTheLeadSpeedProvesNoSpeed) {
  const Config config{.control_period_s = 0.5,
                      .net_acceleration = true,
                      .integrator = Integrator::kSemiImplicitEuler};
  VehicleFilter filter(Parameters::Create(config).value());
  Lead lead{.position = 200, .speed = 20};
  for (int step = 0; step < 8; ++step) {
    const double time_s = 0.5 * step;
    const bool strays = step == 3;
    const State<> state{.time_s = time_s,
                        .speed_mps = 0,
                        .gap_m = lead.position - (strays ? 0.1 : 0),
                        .nominal_accel_mps2 = 0};
    const LeadNews<> news{.time_s = time_s, .speed_mps = step <= 3 ? lead.speed : kUnset};
    const Answer<> answer = filter.Update(state, news).value();
    EXPECT_TRUE(answer.has(flag::kGapMismatch) || !strays);
    EXPECT_LE(filter.Save().memory.lead.speed_low_mps, lead.speed + 1e-9) << step;
    lead.Step(step < 3 ? config.lead_max_accel_mps2 : -config.lead_max_brake_mps2, 0.5, true);
  }
}

TEST(Aftermath, UnderAJerkLimitAllThatARaisedLimitAddsMayStillAct) {
  Config config{.max_jerk_mps3 = 1};
  RoadTestBed bed(config, 20, 200);
  bed.truck.jerk = 1;
  bed.truck.actuator = 4;
  bed.nominal = -5;
  bed.Run(3);
  config.max_accel_mps2 = 4;
  bed.filter.Reconfigure(Parameters::Create(config).value());
  EXPECT_GE(bed.filter.Save().memory.actuator_high_mps2, bed.truck.actuator - 1e-9);
}

TEST(Aftermath, UnderAJerkLimitAFallbackStaysInTheBoundsWhileTheActuatorsRamp) {
  RoadTestBed bed({.max_jerk_mps3 = 2}, 10, 500);
  bed.truck.jerk = 2;
  bed.nominal = 0;
  bed.Run(5);
  bed.nominal = 1.5;
  bed.Step();
  // The next state is refused, and the one after it is only a little late.
  bed.truck.input = -5;
  bed.lead.Move(0, 0.04);
  bed.truck.Move(0.04, bed.truck.road);
  for (int step = 0; step < 100; ++step) {
    bed.nominal = step % 2 == 0 ? -5 : 1.5;
    const double actuator = bed.truck.actuator;
    bed.Step();
    ASSERT_LE(bed.filter.Save().memory.actuator_low_mps2, actuator + 1e-9) << step;
  }
}

TEST(Aftermath, ALeadThatVanishedWhileTheGraceWasShorterThanAStepGetsNoneWhenItReturns) {
  Config config{.control_period_s = 1,
                .cut_in_grace_s = 0.9,
                .net_acceleration = true,
                .integrator = Integrator::kForwardEuler};
  VehicleFilter filter(Parameters::Create(config).value());
  ASSERT_TRUE(filter.Update({.time_s = 0, .speed_mps = 0, .gap_m = 9}).ok());
  ASSERT_TRUE(filter.Update({.time_s = 1, .speed_mps = 0}).ok());
  config.control_period_s = 0.1;
  filter.Reconfigure(Parameters::Create(config).value());
  ASSERT_TRUE(filter.Update({.time_s = 1.1, .speed_mps = 0, .gap_m = 9}).ok());
  EXPECT_EQ(filter.Save().rare.grace_left_s, 0);
}

TEST(Aftermath, ARangeThatIsDeclaredLateEndsTheGraceOfALeadFromBeyondIt) {
  Config config{.cut_in_grace_s = 3, .net_acceleration = true};
  VehicleFilter filter(Parameters::Create(config).value());
  ASSERT_TRUE(filter.Update({.time_s = 0, .speed_mps = 30, .nominal_accel_mps2 = 0}).ok());
  const State<> sighted{.time_s = 0.1, .speed_mps = 30, .gap_m = 29};
  ASSERT_TRUE(filter.Update(sighted, {.time_s = 0.1, .speed_mps = 18})->collision_free());
  config.sensor_range_m = 30;
  filter.Reconfigure(Parameters::Create(config).value());
  const Snapshot now = filter.Save();
  EXPECT_EQ(now.rare.grace_left_s, 0);
  EXPECT_FALSE(HasFlag(now.rare.notes, note::kLeadCollisionFree));
}

}  // namespace
}  // namespace safegap::testing
