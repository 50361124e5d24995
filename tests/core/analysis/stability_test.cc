#include <cmath>
#include <deque>
#include <numbers>

#include "core/analysis/design.h"
#include "core/analysis/examples.h"
#include "core/analysis/truck_loop.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/core/system/random_system.h"

namespace safegap::analysis {
namespace {

using ::testing::HasSubstr;
using ::testing::Optional;

// The paper's nonlinear equations by Euler's method, written apart from the product: whether a
// small nudge from steady following has died down after 400 s.
bool SettlesInTime(const TruckLoop& loop) {
  constexpr double kStepS = 0.002;
  const double headway = loop.time_headway_s;
  const double gain = loop.observer_gain_per_s;
  const double cruise = loop.drag_per_m * loop.speed_mps * loop.speed_mps;
  std::deque<double> sent(std::lround(loop.delay_s / kStepS), cruise);
  double speed = loop.speed_mps;
  double gap = headway * speed + 0.01;
  double xi = 0;
  double actuator = cruise;
  double late = 0;
  for (int step = 0; step < 200000; ++step) {
    const double h = gap - headway * speed;
    if (Abs(h) > 10) return false;
    if (step > 180000) late = Max(late, Abs(h));
    const double drag = loop.drag_per_m * speed * speed;
    const double lf_h = loop.speed_mps - speed + headway * drag;
    const double estimate = gain * h - xi;
    const double u = (lf_h + loop.alpha_per_s * h + estimate) / headway;
    sent.push_back(u);
    actuator +=
        (sent.front() - actuator) * (loop.actuator_lag_s > 0 ? kStepS / loop.actuator_lag_s : 1);
    sent.pop_front();
    xi += kStepS * gain * (lf_h - headway * u + estimate);
    gap += kStepS * (loop.speed_mps - speed);
    speed += kStepS * (actuator - drag);
  }
  return late < 1e-3;
}

TruckLoop RandomLoop(testing::Dice& dice) {
  return {.alpha_per_s = dice.LogBetween(0.05, 2),
          .observer_gain_per_s = dice.Count(0, 7) == 0 ? 0 : dice.LogBetween(0.05, 4),
          .delay_s = dice.LogBetween(0.1, 3),
          .actuator_lag_s = dice.Count(0, 3) == 0 ? dice.Between(0.1, 1) : 0,
          .time_headway_s = dice.Between(0.8, 3),
          .speed_mps = dice.Between(5, 35)};
}

TEST(Stability, ItsVerdictAgreesWithATimeSimulationAwayFromTheBoundary) {
  testing::Dice dice(3);
  int stable = 0;
  int unstable = 0;
  while (stable + unstable < 200) {
    const TruckLoop loop = RandomLoop(dice);
    const double real = RightmostRoot(Linearise(loop))->real();
    ASSERT_EQ(IsStable(loop), real < 0) << real;
    if (Abs(real) < 0.02) continue;
    ASSERT_EQ(SettlesInTime(loop), real < 0) << real;
    ++(real < 0 ? stable : unstable);
  }
  EXPECT_GT(stable, 50);
  EXPECT_GT(unstable, 50);
}

TEST(Stability, TheRootAgreesWithTheClosedFormAcrossEveryValidConfig) {
  testing::Dice dice(4);
  for (int trial = 0; trial < 300; ++trial) {
    const TruckLoop loop{.alpha_per_s = dice.LogBetween(0.001, 100),
                         .observer_gain_per_s = dice.LogBetween(0.001, 1000),
                         .delay_s = trial % 10 == 0 ? 0 : dice.LogBetween(1e-4, 5),
                         .actuator_lag_s = trial % 3 == 0 ? dice.LogBetween(1e-5, 2) : 0,
                         .time_headway_s = dice.LogBetween(0.1, 10),
                         .speed_mps = dice.Between(0, 60)};
    const absl::StatusOr<std::complex<double>> root = RightmostRoot(Linearise(loop));
    ASSERT_TRUE(root.ok()) << trial << root.status();
    ASSERT_EQ(IsStable(loop), root->real() < 0) << trial;
  }
}

TEST(Stability, TheChartsEdgeHasARootOnTheImaginaryAxis) {
  for (const double delay_s : {0.2, 0.8, 3.2}) {
    const std::vector<Gains> edge = StabilityBoundary({.delay_s = delay_s}, 9);
    ASSERT_EQ(edge.size(), 9);
    for (std::size_t i = 1; i < edge.size(); ++i) {
      const TruckLoop loop{edge[i].alpha_per_s, edge[i].observer_gain_per_s, delay_s};
      EXPECT_NEAR(RightmostRoot(Linearise(loop))->real(), 0, 1e-9);
    }
  }
  EXPECT_TRUE(StabilityBoundary({.delay_s = 3.4}, 9).empty());
  EXPECT_EQ(LargestStableObserverGain({.delay_s = 3.4}), 0);
  EXPECT_EQ(LargestStableObserverGain({.delay_s = 0}), kInfinity);
}

TEST(Stability, TheDelayedIntegrationGrowsAsTheRightmostRootSays) {
  Example example = Example4();
  example.config.observer_gain_per_s = 1;
  example.config.sigma_mps = example.initial_error_mps = 0;
  example.initial_margin_m = 1e-3;
  const std::complex<double> root = *RightmostRoot(Linearise({0.25, 1, 0.8}));
  const double span_s = 5 * 2 * std::numbers::pi / root.imag();
  const Traffic flat{[](double) { return 20; }, [](double, double) { return 0; }};
  std::vector<double> peaks(3, 0.0);
  ASSERT_TRUE(Follow(example, flat, 2.99 * span_s, 0.005, [&](const Moment& moment) {
                double& peak = peaks[static_cast<int>(moment.time_s / span_s)];
                peak = Max(peak, Abs(moment.margin));
              }).ok());
  EXPECT_NEAR(std::log(peaks[2] / peaks[1]) / span_s, root.real(), 0.003);
}

TEST(RightmostRoot, MatchesLambertsFunctionForTheScalarEquation) {
  const std::complex<double> root =
      *RightmostRoot({Matrix(1, Vector{0}), Matrix(1, Vector{-1}), 1});
  EXPECT_NEAR(root.real(), -0.3181315052047641, 1e-12);
  EXPECT_NEAR(root.imag(), 1.3372357014306895, 1e-12);
}

TEST(RightmostRoot, FindsAFastUnstableModeBehindSlowStableOnes) {
  const Matrix now({Vector{0.1, 60, 0}, Vector{-60, 0.1, 0}, Vector{0, 0, -0.5}});
  const Matrix delayed({Vector{0, 0, 0}, Vector{0, 0, 0}, Vector{0, 0, -0.1}});
  EXPECT_LT(std::abs(*RightmostRoot({now, delayed, 1}) - std::complex(0.1, 60.0)), 1e-9);
}

TEST(RightmostRoot, RefusesMatricesThatDoNotFit) {
  const Matrix one(1, Vector{1});
  EXPECT_FALSE(RightmostRoot({}).ok());
  EXPECT_FALSE(RightmostRoot({one, Matrix(1, Vector{1, 2}), 1}).ok());
  EXPECT_FALSE(RightmostRoot({one, Matrix(1, Vector{kUnset}), 1}).ok());
  EXPECT_FALSE(RightmostRoot({one, one, -1}).ok());
}

TEST(StabilityWarning, SpeaksOnlyOfGainsThatTheDelayMakesUnstable) {
  const auto warning = [](const Config& config) {
    return StabilityWarning(*Parameters::Create(config));
  };
  Config config{.policy = Policy::kDobCbf, .delay_s = 0.8};
  EXPECT_FALSE(warning(config));
  config.observer_gain_per_s = 1;
  EXPECT_THAT(warning(config), Optional(HasSubstr("keep observer_gain_per_s below 0.841")));
  EXPECT_FALSE(warning({.policy = Policy::kGuarded, .delay_s = 2, .observer_gain_per_s = 5}));
  EXPECT_FALSE(warning({.policy = Policy::kCbf, .delay_s = 0.8, .observer_gain_per_s = 5}));
  EXPECT_FALSE(warning({.policy = Policy::kDobCbf, .observer_gain_per_s = 1000}));
  EXPECT_THAT(warning({.policy = Policy::kDobCbf, .delay_s = 4}), Optional(HasSubstr("no gains")));
  EXPECT_THAT(warning({.policy = Policy::kDobCbf, .delay_s = 0.8, .actuator_lag_s = 0.5}),
              Optional(HasSubstr("actuator_lag_s")));
  EXPECT_TRUE(warning({.policy = Policy::kDobCbf, .delay_s = 0.8, .sigma_fade_per_m = 5}));
}

TEST(Design, RecommendsGainsThatSettleInATimeSimulationWithMoreDelay) {
  for (const double delay_s : {0.0, 0.3, 0.8, 1.5}) {
    const Design design = *Recommend({.delay_s = delay_s}, 20);
    TruckLoop later = design.loop;
    later.delay_s = delay_s * 1.1 + 0.05;
    EXPECT_TRUE(SettlesInTime(later)) << delay_s;
    EXPECT_GT(design.theorem.observer_gain_per_s, design.theorem.alpha_per_s);
    EXPECT_EQ(design.parameters.config().sigma_mps, design.theorem.SteadyError());
    const double half = design.theorem.observer_gain_per_s * 0.05;
    EXPECT_NEAR(design.sampled_steady_error_mps, 1.0758 * 0.05 / std::tanh(half), 1e-9);
  }
  EXPECT_TRUE(absl::IsInvalidArgument(Recommend({.delay_s = 3.4}, 20).status()));
}

}  // namespace
}  // namespace safegap::analysis
