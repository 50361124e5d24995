#include <gtest/gtest.h>

#include <random>

#include "tests/core/road_test_bed.h"

namespace safegap::testing {
namespace {

// The reference truck, settled behind a lead at a steady speed.
RoadTestBed Following(double speed, const Config& config = ReferenceTruck(), double grade = 0) {
  RoadTestBed bed(config, speed, 20, grade);
  bed.Run(60);
  return bed;
}

void ExpectSurvivesHardestBraking(RoadTestBed& bed) {
  bed.lead_accel = -6;
  const Ticks ticks = bed.Run(30);
  EXPECT_TRUE(ticks.AllGuaranteed());
  EXPECT_GE(ticks.LowestMargin(), 0);
  EXPECT_EQ(bed.truck.speed, 0);
}

TEST(Guard, WithAmpleRoomTheNominalComesBackUntouched) {
  RoadTestBed bed(ReferenceTruck(), 0, 300);
  bed.lead_accel = 0.5;
  for (int i = 0; i < 400; ++i) {
    bed.nominal = 0.3 + 1.1 * std::sin(i);
    const Answer<> answer = bed.Step().answer;
    ASSERT_EQ(answer.accel_mps2, bed.nominal);
    ASSERT_EQ(answer.constraint(), Constraint::kNone);
    ASSERT_TRUE(answer.guaranteed());
  }
}

TEST(Guard, PromisesNothingWithoutALead) {
  VehicleFilter filter(Parameters::Create(ReferenceTruck()).value());
  const Answer<> answer =
      filter.Update({.time_s = 0, .speed_mps = 20, .nominal_accel_mps2 = 1}).value();
  EXPECT_EQ(answer.accel_mps2, 1);
  EXPECT_EQ(answer.reasons(), flag::kNoLead);
  EXPECT_TRUE(IsUnset(answer.margin_m));
}

TEST(Guard, AssumesTheWorstOfTheCommandsInFlightAtTheStart) {
  // 4.6 m is enough once the commands are known.
  EXPECT_LT(Following(20).margin(), 5);
  EXPECT_FALSE(RoadTestBed(ReferenceTruck(), 20, 5).Step().answer.guaranteed());
  EXPECT_TRUE(RoadTestBed(ReferenceTruck(), 20, 10).Step().answer.guaranteed());
  const Ticks start = RoadTestBed(ReferenceTruck(), 20, 10).Run(1);
  EXPECT_TRUE(IsUnset(start[8].answer.observer_residual_mps));
  EXPECT_FALSE(IsUnset(start[9].answer.observer_residual_mps));
}

TEST(Guard, TheObserversBoundWinsGapBackFromTheWorstRoad) {
  Config gentle_roads = ReferenceTruck();
  gentle_roads.disturbance_rate_bound_mps2 = 0.05;
  Config any_road = ReferenceTruck();
  any_road.disturbance_rate_bound_mps2 = 100;
  EXPECT_LT(Following(25, gentle_roads, 0.03).margin() + 1, Following(25, any_road, 0.03).margin());
}

TEST(Guard, KeepsItsPromiseWhenLeadSpeedsAreLateRareOrLost) {
  for (const int every : {10, 1000000}) {
    for (const double gap_noise : {0.0, 0.2}) {
      Config config = ReferenceTruck();
      config.gap_noise_m = gap_noise;
      RoadTestBed bed(config, 25, 80);
      std::mt19937 random(4);
      int count = 0;
      LeadNews<> held;
      bed.distort = [&](State<>& state, LeadNews<>& news) {
        state.gap_m += gap_noise * std::uniform_real_distribution<>(-1, 1)(random);
        news = ++count % every == 0 ? std::exchange(held, news) : LeadNews<>();
      };
      EXPECT_TRUE(bed.Run(80).AllGuaranteed());
      // This gap noise leaves the lead's speed in doubt by up to 4.4 m/s, which is 17 m of its
      // stopping distance. Taking it to be standing would cost all 52 m.
      EXPECT_LT(bed.margin(), gap_noise == 0 ? 6 : 17);
      ExpectSurvivesHardestBraking(bed);
    }
  }
}

TEST(Guard, KeepsItsPromiseWithALagAndWeakBrakes) {
  Config config = ReferenceTruck();
  config.delay_s = 0.37;
  config.actuator_lag_s = 0.4;
  config.min_brake_share = 0.6;
  config.min_engine_share = 0.8;
  RoadTestBed bed(config, 25, 90, -0.06);
  bed.truck.brake_share = 0.6;
  EXPECT_GE(bed.Run(90).LeastBoundSlack(), -1e-9);
  ExpectSurvivesHardestBraking(bed);
}

TEST(Guard, TakesStatesThatComeFarMoreOftenThanDeclared) {
  RoadTestBed bed(ReferenceTruck(), 20, 12);
  bed.period = 0.004;
  bed.Run(20);
  EXPECT_LT(bed.margin(), 5);
  ExpectSurvivesHardestBraking(bed);
}

class CutIn : public ::testing::TestWithParam<bool> {
 protected:
  Ticks Meet(double gap, double lead_speed, double duration) {
    bed_.PlaceLead(gap - 55, lead_speed);
    bed_.announce = GetParam();
    return bed_.Run(duration);
  }

  RoadTestBed bed_ = Following(25);
};

TEST_P(CutIn, WithAGraceAFasterOneGetsNoEmergencyStopHoweverClose) {
  for (const double gap : {3, 10, 20, 35, 50, 56}) {
    for (const double faster_by : {0.5, 2.0, 6.0}) {
      bed_ = Following(25, {.delay_s = 0.8, .cut_in_grace_s = 5});
      const Ticks ticks = Meet(gap, 25 + faster_by, 60);
      EXPECT_GT(ticks.LowestAccel(), -2) << gap << " m, faster by " << faster_by;
      EXPECT_GE(ticks.LowestMargin(), gap - 55.01);
      EXPECT_EQ(ticks.front().answer.has(flag::kGapMismatch), !GetParam());
      EXPECT_TRUE(ticks.back().answer.guaranteed());
    }
  }
}

TEST_P(CutIn, OneThatNeedsFullBrakingGetsItAtOnce) {
  const Ticks ticks = Meet(30, 15, 60);
  EXPECT_EQ(ticks.front().answer.accel_mps2, -5);
  EXPECT_FALSE(ticks.front().answer.guaranteed());
  EXPECT_GT(ticks.Least([](const Tick& t) { return t.lowest_margin + 5 + 2 * t.speed; }), 5);
  EXPECT_TRUE(ticks.back().answer.guaranteed());
}

TEST_P(CutIn, InsideTheMarginACollisionIsStillAvoided) {
  bed_.lead_accel = -6;
  EXPECT_LT(Meet(43, 25, 20).LowestMargin(), -10);
  EXPECT_GT(bed_.gap(), 0);
  EXPECT_EQ(bed_.truck.speed, 0);
}

TEST_P(CutIn, TheOldLeadsSpeedIsNotCreditedToAStandingOneThatItUncovers) {
  // The last reading of the old lead is still on its way, and the new one sends none.
  const double stamp = bed_.truck.time - 0.05;
  bed_.distort = [&](State<>&, LeadNews<>& news) {
    news.time_s = stamp;
    news.speed_mps = GetParam() ? kUnset : 25;
  };
  const Ticks ticks = Meet(110, 0, 30);
  EXPECT_LT(ticks.front().answer.accel_mps2, -4);
  EXPECT_GE(ticks.LowestMargin(), 0);
}

INSTANTIATE_TEST_SUITE_P(Guard, CutIn, ::testing::Bool(),
                         [](const auto& info) { return info.param ? "Announced" : "Unannounced"; });

TEST(Guard, AStopEndsNearTheStandstillGapAndIsHeldOnAnyGrade) {
  for (const double grade : {-0.06, -0.03, 0.0, 0.03, 0.06}) {
    for (const double lead_brake : {0.5, 2.0, 6.0}) {
      for (const double delay : {0.0, 0.8}) {
        SCOPED_TRACE(::testing::Message() << grade << " " << lead_brake << " " << delay);
        RoadTestBed bed = Following(15, {.delay_s = delay}, grade);
        bed.lead_accel = -lead_brake;
        EXPECT_GE(bed.Run(50).LowestMargin(), 0);
        EXPECT_LT(bed.margin(), 3);
        const Ticks standing = bed.Run(120);
        EXPECT_EQ(standing.HighestSpeed(), 0);
        EXPECT_EQ(standing.HighestAccel(), standing.LowestAccel());
        EXPECT_LT(standing.HighestAccel(), Resistance(-0.06));
        EXPECT_TRUE(standing.AllGuaranteed());

        // The lead rolls one metre, and later drives off.
        for (const double accel : {1.0, -1.0, 0.0}) {
          bed.lead_accel = accel;
          EXPECT_EQ(bed.Run(1).HighestSpeed(), 0);
        }
        EXPECT_EQ(bed.Run(10).HighestSpeed(), 0);
        bed.lead_accel = 0.5;
        EXPECT_TRUE(bed.Run(20).AllGuaranteed());
        EXPECT_GT(bed.truck.speed, 8);
      }
    }
  }
}

TEST(Guard, NoiseDoesNotMakeAHeldVehicleHunt) {
  Config config = ReferenceTruck();
  config.gap_noise_m = 0.1;
  config.speed_noise_mps = 0.03;
  config.lead_speed_noise_mps = 0.1;
  for (const double grade : {-0.06, 0.0, 0.06}) {
    RoadTestBed bed(config, 15, 20, grade);
    std::mt19937 random(5);
    std::uniform_real_distribution<> unit(-1, 1);
    bed.distort = [&](State<>& state, LeadNews<>& news) {
      state.gap_m += 0.1 * unit(random);
      state.speed_mps += 0.03 * unit(random);
      news.speed_mps += 0.1 * unit(random);
    };
    bed.Run(30);
    bed.lead_accel = -2;
    EXPECT_TRUE(bed.Run(40).AllGuaranteed());
    EXPECT_LT(bed.margin(), 3) << grade;
    const Ticks standing = bed.Run(300);
    EXPECT_EQ(standing.HighestSpeed(), 0);
    EXPECT_LT(standing.HighestAccel(), 0);
  }
}

TEST(Guard, FollowsACreepingLeadWithoutStopping) {
  RoadTestBed bed(ReferenceTruck(), 0.3, 6);
  bed.Run(40);
  const Ticks ticks = bed.Run(60);
  EXPECT_LT(ticks.HighestAccel() - ticks.LowestAccel(), 0.01);
  EXPECT_NEAR(bed.truck.speed, 0.3, 0.01);
}

// Each broken assumption clears the guarantee under its own name, and the guard recovers by itself.
void ExpectAlarmThenRecovery(RoadTestBed& bed, const Ticks& broken, std::uint32_t reason) {
  // A fault shows in the state after it starts.
  for (std::size_t i = 1; i < broken.size(); ++i) {
    EXPECT_TRUE(broken[i].answer.has(reason)) << i;
    EXPECT_FALSE(broken[i].answer.guaranteed()) << i;
  }
  bed.Run(10);
  EXPECT_TRUE(bed.Run(20).AllGuaranteed());
  ExpectSurvivesHardestBraking(bed);
}

TEST(Alarm, ALeadThatBrakesHarderThanDeclared) {
  RoadTestBed bed = Following(25);
  bed.lead_accel = -6.5;
  const Ticks broken = bed.Run(1);
  EXPECT_EQ(broken.Count(flag::kGapMismatch), 0);
  bed.lead_accel = 0;
  ExpectAlarmThenRecovery(bed, broken, flag::kLeadBraking);
}

TEST(Alarm, ALeadSpeedThatLiesIsNotBelieved) {
  for (const double lie : {1.0, 5.0, 20.0}) {
    RoadTestBed bed = Following(20);
    bed.distort = [&](State<>&, LeadNews<>& news) { news.speed_mps += lie; };
    const Ticks broken = bed.Run(30);
    EXPECT_GE(broken.LowestMargin(), 0) << lie;
    bed.distort = nullptr;
    ExpectAlarmThenRecovery(bed, broken, flag::kGapMismatch);
  }
}

TEST(Alarm, ALeadThatKeepsReportingItsOldSpeedWhileItStopsIsNotHit) {
  RoadTestBed bed = Following(25);
  bed.distort = [](State<>&, LeadNews<>& news) { news.speed_mps = 25; };
  bed.lead_accel = -6;
  const Ticks ticks = bed.Run(20);
  EXPECT_LE(ticks.Count(flag::kGuaranteed), 2);
  EXPECT_GT(ticks.LowestMargin(), -1);
}

TEST(Alarm, ARoadThatChangesFasterThanDeclared) {
  RoadTestBed bed = Following(20, ReferenceTruck(), 0.04);
  bed.truck.road = Resistance(-0.04);
  const Ticks broken = bed.Run(1);
  EXPECT_GE(broken.back().answer.observer_error_bound_mps, std::abs(broken.back().true_error));
  ExpectAlarmThenRecovery(bed, broken, flag::kResidual);
}

TEST(Alarm, ARoadSteeperThanDeclared) {
  RoadTestBed bed = Following(20, ReferenceTruck(), -0.06);
  bed.truck.road = Resistance(-0.065);
  const Ticks broken = bed.Run(20);
  bed.truck.road = Resistance(-0.06);
  ExpectAlarmThenRecovery(bed, broken, flag::kGrade);
}

TEST(Alarm, ASteepRoadOrWeakBrakesThatSpeedNoiseHidesFromAnyOneInterval) {
  Config config = ReferenceTruck();
  config.speed_noise_mps = 0.05;
  RoadTestBed steep = Following(20, config, -0.1);
  EXPECT_EQ(steep.Run(10).Count(flag::kGrade), 100);

  RoadTestBed weak = Following(25, config, -0.06);
  weak.truck.brake_share = 0.8;
  weak.lead_accel = -6;
  weak.Run(1.5);
  EXPECT_GT(weak.margin(), 0);
  EXPECT_EQ(weak.Run(3).Count(flag::kGuaranteed), 0);
}

TEST(Alarm, HardBrakingShowsAtAnySampleRateWithOrWithoutLeadSpeeds) {
  for (const double period : {0.1, 0.02, 0.001}) {
    for (const bool speeds : {true, false}) {
      RoadTestBed bed({.control_period_s = period, .delay_s = 0.1}, 25, 30);
      if (!speeds) bed.distort = [](State<>&, LeadNews<>& news) { news = {}; };
      ASSERT_TRUE(bed.Run(1).back().answer.guaranteed());
      bed.lead_accel = -7.9;
      bed.Run(0.5);
      EXPECT_EQ(bed.Run(2).Count(flag::kGuaranteed), 0) << period << " " << speeds;
    }
  }
}

TEST(Alarm, AHeldVehicleThatRollsOnTooSteepARoadIsBrakedHarderAndPromisedNothing) {
  RoadTestBed bed = Following(10, ReferenceTruck(), -0.09);
  bed.lead_accel = -1;
  bed.Run(40);
  const Ticks standing = bed.Run(60);
  EXPECT_EQ(standing.HighestSpeed(), 0);
  EXPECT_EQ(standing.Count(flag::kGrade), standing.size());
}

TEST(Guard, ADriverWhoLiftsOffDoesNotSetOffHardBraking) {
  RoadTestBed bed = Following(25, {.delay_s = 0.8, .actuator_lag_s = 0.5});
  bed.driver = 0;
  bed.Step();
  bed.driver = kUnset;
  const Ticks ticks = bed.Run(3);
  EXPECT_TRUE(ticks.AllGuaranteed());
  EXPECT_GT(ticks.LowestAccel(), 0);
}

TEST(Guard, AChangeOfGainsKeepsThePromiseThroughAHardStop) {
  Config config{.delay_s = 0.8, .actuator_lag_s = 0.5};
  RoadTestBed bed = Following(25, config, -0.06);
  config.alpha_per_s = 0.6;
  config.observer_gain_per_s = 3;
  bed.filter.Reconfigure(Parameters::Create(config).value());
  ExpectSurvivesHardestBraking(bed);
}

TEST(Guard, CorrectingAFalseDeclarationOfNoiseVoidsWhatWasBuiltOnIt) {
  Config config{.delay_s = 0.8, .gap_noise_m = 1};
  RoadTestBed bed(config, 25, 30, -0.06);
  bed.distort = [](State<>&, LeadNews<>& news) { news.speed_mps += 1; };
  bed.Run(0.3);
  config.lead_speed_noise_mps = 1;
  bed.filter.Reconfigure(Parameters::Create(config).value());
  bed.Step();
  EXPECT_LE(bed.filter.Save().memory.lead.speed_low_mps, 25);
  ExpectSurvivesHardestBraking(bed);
}

TEST(Guard, OneLostGapInAHardStopDoesNotGiveUpTheStandstillGap) {
  RoadTestBed bed = Following(25, ReferenceTruck(), -0.06);
  bed.lead_accel = -6;
  bed.Run(0.5);
  bed.distort = [](State<>& state, LeadNews<>&) { state.gap_m = kInfinity; };
  bed.Step();
  bed.distort = nullptr;
  bed.Run(20);
  EXPECT_GT(bed.gap(), 5);
}

TEST(Guard, AVehicleThatAppearsAtRestClosesUp) {
  RoadTestBed bed(ReferenceTruck(), 0, 4);
  bed.Run(30);
  EXPECT_LT(bed.margin(), 3);
}

TEST(Guard, ACutInSoonAfterACutOutIsStillACutIn) {
  RoadTestBed bed = Following(25);
  bed.PlaceLead(100, 25);
  bed.Run(0.5);
  bed.PlaceLead(-15, 28);
  EXPECT_GT(bed.Run(10).LowestAccel(), -2);
}

TEST(Guard, AnOlderCopyOfTheFilterAllowsForTheCommandsThatItMissed) {
  Config config;
  config.delay_s = 2;
  config.max_brake_mps2 = 2;
  config.max_grade = 0.01;
  int promised = 0;
  for (int margin = 30; margin <= 150; margin += 10) {
    RoadTestBed bed(config, 20, margin);
    bed.nominal = -2;
    bed.Step();
    const VehicleFilter older = bed.filter;
    bed.nominal = 1.5;
    bed.Run(2.3);
    bed.filter = older;
    bed.lead_accel = -6;
    Ticks ticks = bed.Run(20);
    std::erase_if(ticks, [](const Tick& tick) { return !tick.answer.guaranteed(); });
    if (ticks.empty() || ticks.front().time > 3) continue;
    ++promised;
    EXPECT_EQ(ticks.size(), std::lround((22.4 - ticks.front().time) / 0.1)) << margin;
    EXPECT_GE(ticks.LowestMargin(), 0) << margin;
  }
  EXPECT_GT(promised, 3);
}

TEST(Alarm, ALateSampleButNotOneThatIsLateByRounding) {
  RoadTestBed bed = Following(20);
  bed.period = 0.1 + 9e-6;
  EXPECT_TRUE(bed.Run(1).AllGuaranteed());
  bed.period = 0.1 + 11e-6;
  const Ticks broken = bed.Run(1);
  bed.period = 0.1;
  ExpectAlarmThenRecovery(bed, broken, flag::kLateSample);
}

TEST(Alarm, NotTheRoundingOfUnixTimeWhereACommandTakesOverWithinAReportedInterval) {
  RoadTestBed bed({.control_period_s = 0.001, .delay_s = 0.01005, .max_brake_mps2 = 10}, 30, 1000);
  bed.period = 1e-4;
  bed.distort = [&](State<>& state, LeadNews<>& news) {
    news.time_s = state.time_s += 1.8e9;
    state.nominal_accel_mps2 = bed.nominal = bed.nominal > 0 ? -10 : 1.5;
    state.applied_accel_mps2 = bed.truck.impulse / bed.period;
  };
  EXPECT_EQ(bed.Run(0.2).Count(flag::kOverride), 0);
}

TEST(Alarm, NotTheRoundingOfUnixTimeInHardBrakingAtTenKilohertz) {
  RoadTestBed bed({.control_period_s = 0.001}, 30, 1000);
  bed.period = 1e-4;
  bed.nominal = -5;
  bed.distort = [](State<>& state, LeadNews<>& news) { news.time_s = state.time_s += 1.8e9; };
  EXPECT_TRUE(bed.Run(0.2).AllGuaranteed());
}

TEST(Alarm, ADriverWhoAddsThrottleButNotOneWhoBrakes) {
  RoadTestBed bed = Following(20);
  bed.driver = -1;
  EXPECT_TRUE(bed.Run(2).AllGuaranteed());
  bed.driver = kUnset;
  bed.Run(40);
  bed.driver = 1.2;
  bed.Step();
  const Ticks broken = bed.Run(1);
  bed.driver = kUnset;
  ExpectAlarmThenRecovery(bed, broken, flag::kOverride);
}

TEST(Alarm, AnOverrideStaysInSightBehindALagAndAWeakEngine) {
  RoadTestBed bed = Following(
      20, {.delay_s = 0.8, .actuator_lag_s = 0.8, .max_accel_mps2 = 4, .min_engine_share = 0.4});
  bed.truck.engine_share = 0.4;
  bed.PlaceLead(300, 20);
  bed.nominal = 0;
  bed.Run(35);  // until the alarm for that lead is forgotten
  bed.driver = 4;
  bed.Step();
  const Ticks broken = bed.Run(4);
  EXPECT_EQ(broken.Count(flag::kOverride), broken.size());
  EXPECT_EQ(broken.Count(flag::kCollisionFree), 0);
  bed.driver = kUnset;
  EXPECT_TRUE(bed.Run(3).AllGuaranteed());
}

TEST(Guard, BrakesThatADriverHasEasedMayThenFadeToTheirShare) {
  RoadTestBed bed(
      {.control_period_s = 0.01, .actuator_lag_s = 1, .max_brake_mps2 = 8, .min_brake_share = 0.4},
      35, 1000);
  bed.nominal = -8;
  bed.driver = -2;
  bed.Run(6);
  EXPECT_GE(bed.filter.Save().memory.actuator_high_mps2, 0.4 * bed.truck.actuator);
}

TEST(Guard, ACommandMayBeCutToALimitThatHeldOnlyBetweenTwoStates) {
  Config config{.delay_s = 0.8, .actuator_lag_s = 0.05};
  RoadTestBed bed(config, 30, 1000);
  bed.nominal = -5;
  bed.Run(2);
  bed.filter.Reconfigure(
      Parameters::Create({.delay_s = 0.8, .actuator_lag_s = 0.05, .max_brake_mps2 = 2}).value());
  bed.filter.Reconfigure(Parameters::Create(config).value());
  // What 0.1 s of -2 in place of -5 has done by the next state.
  bed.truck.actuator = -2.4;
  bed.truck.speed += 0.17;
  const Ticks after = bed.Run(2);
  EXPECT_EQ(after.Count(flag::kResidual | flag::kGrade), 0);
}

}  // namespace
}  // namespace safegap::testing
