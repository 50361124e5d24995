#include "safegap/core/observer.h"

#include <gtest/gtest.h>

#include <cmath>
#include <random>

#include "safegap/core/road.h"
#include "tests/core/road_test_bed.h"

namespace safegap::testing {
namespace {

double LogUniform(std::mt19937_64& random, double low, double high) {
  return low * std::pow(high / low, std::uniform_real_distribution<>(0, 1)(random));
}

TEST(Arithmetic, OneMinusExpAgreesWithTheCLibrary) {
  EXPECT_EQ(OneMinusExp(0.0), 0);
  for (int i = -1200; i < 300; ++i) {
    const double x = std::pow(10.0, i / 100.0);
    EXPECT_NEAR(OneMinusExp(x) / -std::expm1(-x), 1, 1e-14) << x;
  }
}

TEST(Arithmetic, GradeAndResistanceAreInverse) {
  for (int percent = -100; percent <= 100; ++percent) {
    const double grade = percent / 100.0;
    EXPECT_NEAR(RoadResistance(grade, 0.006), Resistance(grade), 1e-12);
    EXPECT_NEAR(GradeOfResistance(Resistance(grade), 0.006), grade, 1e-12);
  }
}

TEST(Observer, ErrorStaysWithinTheBoundForLipschitzDisturbancesUnevenStepsAndNoise) {
  std::mt19937_64 random(1);
  std::uniform_real_distribution<> sign(-1, 1);
  double tightest = 0;
  for (int run = 0; run < 2000; ++run) {
    const ObserverGains gains{LogUniform(random, 0.05, 100), LogUniform(random, 0.01, 10),
                              run % 2 == 0 ? 0 : LogUniform(random, 0.001, 1)};
    const double q = run % 3 == 0 ? 0 : LogUniform(random, 0.001, 1);
    Observer<> observer{0, LogUniform(random, 0.01, 10)};
    double b = observer.bound * sign(random);
    double noise = gains.noise;
    for (int sample = 0; sample < 200; ++sample) {
      const double step = LogUniform(random, 0.001, 5);
      double mean = 0;
      for (int piece = 0; piece < 4; ++piece) {
        const double change = std::clamp(3 * sign(random), -1.0, 1.0) * gains.rate_bound * step / 4;
        mean += (b + change / 2) / 4;
        b += change;
      }
      const double next_noise = std::copysign(gains.noise, sign(random));
      const Observation<> seen{step, mean + q * sign(random) + (next_noise - noise) / step, q};
      noise = next_noise;
      ASSERT_LE(std::abs(seen.mean - observer.estimate),
                ResidualBound(gains, observer, seen) * (1 + 1e-9));
      observer = Learn(gains, observer, seen);
      ASSERT_LE(std::abs(b - observer.estimate), observer.bound * (1 + 1e-9)) << run;
      tightest = std::max(tightest, std::abs(b - observer.estimate) / observer.bound);
    }
  }
  EXPECT_GT(tightest, 0.99);
}

TEST(Observer, ARampMeetsTheBoundAtEverySample) {
  std::mt19937_64 random(2);
  const ObserverGains gains{0.55, 1.0758};
  Observer<> observer{0, 3};
  double b = 3;
  for (int sample = 0; sample < 500; ++sample) {
    const double step = LogUniform(random, 0.001, 5);
    observer = Learn(gains, observer, {step, b + gains.rate_bound * step / 2, 0});
    b += gains.rate_bound * step;
    ASSERT_NEAR(b - observer.estimate, observer.bound, 1e-10);
  }
}

TEST(Observer, TheBoundSettlesAtTheCothFormulaEvenWhereEulerStepsDiverge) {
  const ObserverGains gains{5, 2};
  for (const double step : {0.01, 0.1, 1.0, 5.0}) {
    Observer<> observer{0, 10};
    for (int i = 0; i < 2000; ++i) observer = Learn(gains, observer, {step, 1, 0.25});
    EXPECT_NEAR(observer.bound, step / std::tanh(5 * step / 2) + 0.25, 1e-10);
    EXPECT_NEAR(observer.estimate, 1, 1e-10);
  }
}

TEST(Observer, TheBoundBecomesLemmaOneForShortSteps) {
  Observer<> observer{0, 5};
  for (int i = 0; i < 2000; ++i) observer = Learn({0.5, 1}, observer, {0.001, 0, 0});
  EXPECT_NEAR(observer.bound, (5 - 2) * std::exp(-0.5 * 2) + 2, 1e-6);
}

TEST(Observer, NoiseCostsTwiceTheGainHoweverShortTheStep) {
  Observer<> observer;
  for (int i = 0; i < 20000; ++i) observer = Learn({1.5, 0, 0.1}, observer, {0.001, 0, 0});
  EXPECT_NEAR(observer.bound, 2 * 1.5 * 0.1, 1e-3);
}

class VehicleObserver : public ::testing::TestWithParam<Policy> {};

TEST_P(VehicleObserver, ErrorStaysWithinTheBoundOnRandomRoadsAtStepsFromAMillisecondToFiveSeconds) {
  std::mt19937_64 random(3);
  int learned = 0;
  for (int run = 0; run < 40; ++run) {
    Config config = ReferenceTruck(GetParam());
    config.control_period_s = 5;
    config.disturbance_rate_bound_mps2 = LogUniform(random, 0.05, 2);
    config.observer_gain_per_s = LogUniform(random, 0.2, 20);
    RoadTestBed bed(config, 20, 1e5);
    const double amplitude = 0.5;
    const double frequency = config.disturbance_rate_bound_mps2 / 2 / amplitude;
    bed.road = [&](double t) { return Resistance(0) + amplitude * std::sin(frequency * t); };
    for (int sample = 0; sample < 200; ++sample) {
      bed.period = LogUniform(random, 0.001, 5);
      bed.nominal = 0.1 * (22 - bed.truck.speed) + std::uniform_real_distribution<>(-1, 1)(random);
      const Tick tick = bed.Step();
      ASSERT_LE(std::abs(tick.true_error), tick.answer.observer_error_bound_mps + 1e-4);
      ASSERT_FALSE(tick.answer.has(flag::kResidual) || tick.answer.has(flag::kGrade));
      learned += IsUnset(tick.answer.observer_residual_mps) ? 0 : 1;
    }
  }
  EXPECT_GT(learned, 7000);
}

TEST_P(VehicleObserver, TenMinutesAtRestLeaveTheEstimateSound) {
  RoadTestBed bed(ReferenceTruck(GetParam()), 10, 1e4, 0.04);
  bed.nominal = 0.5;
  bed.Run(30);
  bed.nominal = -3;
  bed.Run(10);
  const Ticks rest = bed.Run(600);
  ASSERT_EQ(rest.HighestSpeed(), 0);
  EXPECT_LT(std::abs(rest.back().true_error), 0.01);
  EXPECT_TRUE(IsUnset(rest.back().answer.observer_residual_mps));
  EXPECT_NEAR(rest.back().answer.observer_error_bound_mps,
              2 * (Resistance(0.04) - Resistance(-0.06)), 0.01);
  bed.nominal = 1.5;
  const Ticks leaving = bed.Run(20);
  EXPECT_GE(leaving.LeastBoundSlack(), 0);
  EXPECT_LT(std::abs(leaving.back().true_error), 0.01);
}

TEST_P(VehicleObserver, AMinuteAtTheBrakeLimitLeavesTheEstimateSound) {
  Config config = ReferenceTruck(GetParam());
  config.max_brake_mps2 = 0.7;
  RoadTestBed bed(config, 30, 1e4, -0.06);
  bed.nominal = -6;
  const Ticks ticks = bed.Run(60);
  ASSERT_GT(bed.truck.speed, 5);
  EXPECT_EQ(ticks.Count(flag::kSaturated), ticks.size());
  EXPECT_GE(ticks.LeastBoundSlack(), -1e-9);
  EXPECT_LT(std::abs(ticks.back().true_error), 1e-3);
}

TEST_P(VehicleObserver, AReportedOverrideDoesNotWindItUp) {
  RoadTestBed bed(ReferenceTruck(GetParam()), 25, 200, 0.02);
  bed.Run(15);
  bed.driver = -2;
  const Ticks ticks = bed.Run(8);
  EXPECT_GE(ticks.LeastBoundSlack(), 0);
  EXPECT_LT(std::abs(ticks.back().true_error), 0.01);
}

TEST_P(VehicleObserver, NeitherACutInNorAMissingLeadDisturbsIt) {
  RoadTestBed bed(ReferenceTruck(GetParam()), 20, 10, -0.03);
  bed.Run(20);
  bed.PlaceLead(-20, 24);
  EXPECT_LT(std::abs(bed.Run(2).back().true_error), 1e-3);
  bed.distort = [](State<>& state, LeadNews<>&) { state.gap_m = kInfinity; };
  const Tick last = bed.Run(2).back();
  EXPECT_LT(std::abs(last.true_error), 1e-3);
  EXPECT_NEAR(EstimatedGrade(last.answer.disturbance_estimate_mps, 2, Config()), -0.03, 1e-4);
}

INSTANTIATE_TEST_SUITE_P(Policies, VehicleObserver,
                         ::testing::Values(Policy::kDobCbf, Policy::kGuarded),
                         [](const auto& info) {
                           return info.param == Policy::kGuarded ? "Guarded" : "Paper";
                         });

}  // namespace
}  // namespace safegap::testing
