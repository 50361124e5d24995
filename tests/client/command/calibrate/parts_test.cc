// The parts of a calibration whose edges a run of minutes does not reach.

#include <algorithm>
#include <array>
#include <cmath>
#include <random>

#include "client/command/calibrate/config/rehearsal.h"
#include "client/command/calibrate/findings/stepping.h"
#include "client/command/calibrate/input/collector.h"
#include "client/command/calibrate/statistics.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"

namespace safegap::calibrate {
namespace {

using ::testing::HasSubstr;

TEST(Collector, KeepsTheOneHardStopOfALongDayWithinItsRoom) {
  constexpr int kStop = 500'123;
  Collector collector;
  for (int i = 0; i < 864'000; ++i) {
    collector.Add({.time_s = i / 10.0, .speed_mps = 20, .command_mps2 = i == kStop ? -5 : 0.1});
  }
  std::size_t kept = 0;
  double hardest_mps2 = 0;
  for (const Track& track : std::move(collector).Take(kMostSamples)) {
    kept += track.size();
    EXPECT_NEAR(track.back().time_s - track.front().time_s, 0.1 * (track.size() - 1.0), 1e-6);
    hardest_mps2 =
        std::min(hardest_mps2, std::ranges::min(track, {}, &Sample::command_mps2).command_mps2);
  }
  EXPECT_LE(kept, kMostSamples);
  EXPECT_GT(kept, kMostSamples / 2);
  EXPECT_EQ(hardest_mps2, -5);
}

TEST(NoiseBound, CoversEvenNoiseAndTheTailsOfNormalNoise) {
  std::mt19937 draws(1);
  for (int run = 0; run < 50; ++run) {
    Series even;
    Series normal;
    for (int i = 0; i < 1200; ++i) {
      const double truth = 20 + 2 * std::sin(i / 16.0);
      even.push_back({i / 10.0, truth + std::uniform_real_distribution(-0.1, 0.1)(draws)});
      normal.push_back({i / 10.0, truth + std::normal_distribution(0.0, 0.1)(draws)});
    }
    const double of_even = NoiseBound({&even, 1}, NoiseDeviation({&even, 1}));
    EXPECT_GE(of_even, 0.1);
    EXPECT_LE(of_even, 0.25);
    EXPECT_GE(NoiseBound({&normal, 1}, NoiseDeviation({&normal, 1})), 0.33);
  }
}

TEST(ChooseIntegrator, KeepsTheDeclaredOneWhereTheGapsCannotTell) {
  const Timing even{.usual_step_s = 0.1, .longest_step_s = 0.1, .on_grid = true, .even = true};
  const Integration vague =
      ChooseIntegrator(Integrator::kForwardEuler, Estimate::Around(0, 0.3), even);
  EXPECT_EQ(vague.integrator, Integrator::kForwardEuler);
  EXPECT_FALSE(vague.shown);
  const Integration sharp =
      ChooseIntegrator(Integrator::kForwardEuler, Estimate::Around(0, 0.01), even);
  EXPECT_EQ(sharp.integrator, Integrator::kContinuous);
  EXPECT_TRUE(sharp.shown);
}

TEST(ChooseIntegrator, PaysForEulerStepsThatDoNotEachHaveAState) {
  const Integration chosen =
      ChooseIntegrator(Integrator::kContinuous, Estimate::Around(-0.5, 0.001),
                       {.usual_step_s = 0.1, .longest_step_s = 0.3, .on_grid = true});
  EXPECT_EQ(chosen.integrator, Integrator::kContinuous);
  EXPECT_DOUBLE_EQ(chosen.drift_s, 0.05);
}

// At a steady 20 m/s, with a push in one step and a gap that grows by itself.
Trial Cruise(double push_mps2, double drift_mps) {
  Trial trial{.track = {}, .stretches = {{0, 299}}};
  for (int i = 0; i < 300; ++i) {
    const double gain_mps = i > 100 ? 0.1 * push_mps2 : 0;
    trial.track.push_back({.time_s = i / 10.0,
                           .speed_mps = 20 + gain_mps,
                           .command_mps2 = 0,
                           .gap_m = 50 + drift_mps * i / 10,
                           .lead_speed_mps = 20 + gain_mps,
                           .lead_speed_time_s = i / 10.0});
  }
  return trial;
}

TEST(Rehearsal, WidensOnlyWhatRaisesAlarmsAndRefusesWhatNoBoundExplains) {
  const Config net{.net_acceleration = true};
  EXPECT_TRUE(SameConfig(WidenUntilQuiet(net, std::array{Cruise(0, 0)}).value(), net));
  const Config pushed = WidenUntilQuiet(net, std::array{Cruise(0.4, 0)}).value();
  EXPECT_GE(pushed.accel_tolerance_mps2, 0.39);
  EXPECT_EQ(pushed.gap_noise_m, 0);
  EXPECT_THAT(std::string(WidenUntilQuiet(net, std::array{Cruise(0, 30)}).status().message()),
              HasSubstr("the gaps disagree"));
}

}  // namespace
}  // namespace safegap::calibrate
