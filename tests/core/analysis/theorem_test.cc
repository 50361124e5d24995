#include "core/analysis/theorem.h"

#include <cmath>

#include "core/analysis/examples.h"
#include "gtest/gtest.h"
#include "tests/core/system/random_system.h"

namespace safegap::analysis {
namespace {

constexpr int kRandomSystems = 60;
// What the integration may be off by, with its kinks in b and u.
constexpr double kIntegrationError = 1e-3;

// A random system, driven toward the edge of its safe set under random gains.
struct Trial {
  explicit Trial(int seed) : dice(seed), plant(dice, 0) {
    theorem = {dice.LogBetween(0.2, 2), 0, plant.rate_bound, dice.Between(0, 6)};
    theorem.observer_gain_per_s = theorem.alpha_per_s * dice.LogBetween(1.2, 5);
  }

  // Holds Lemma 1 throughout, and returns the least of h less `floor`.
  double Lowest(double sigma, double margin, const std::function<double(double)>& floor) {
    config.alpha_per_s = theorem.alpha_per_s;
    config.observer_gain_per_s = theorem.observer_gain_per_s;
    config.sigma_mps = sigma;
    ClosedLoop loop{plant.system, [&](const Vector&, double time_s) { return plant.Push(time_s); },
                    [&](const Vector&, double) { return plant.nominal; }, plant.start,
                    theorem.initial_error * (dice.Count(0, 3) == 0 ? 1 : -1)};
    loop.start[0] += margin;
    double lowest = kInfinity;
    double excess = -kInfinity;
    const absl::Status status =
        Integrate(loop, *Parameters::Create(config), 6, 0.004, [&](const Moment& m) {
          lowest = Min(lowest, m.margin - floor(m.time_s));
          excess = Max(excess, Abs(m.disturbance - m.estimate) - theorem.ErrorBound(m.time_s));
        });
    EXPECT_TRUE(status.ok()) << status;
    EXPECT_LE(excess, kIntegrationError);
    return lowest;
  }
  double Lowest(double sigma, double margin) {
    return Lowest(sigma, margin, [](double) { return 0; });
  }

  testing::Dice dice;
  testing::RandomSystem plant;
  Theorem theorem;
  Config config{.policy = Policy::kDobCbf};
};

TEST(Theorem, ItsFirstPartHoldsFromTheEdgeOnRandomSystemsForAnyGains) {
  for (int seed = 0; seed < kRandomSystems; ++seed) {
    Trial trial(seed);
    trial.theorem.observer_gain_per_s = trial.dice.LogBetween(0.2, 8);
    EXPECT_GE(trial.Lowest(trial.theorem.LargestError(), 0), -kIntegrationError) << seed;
  }
}

TEST(Theorem, ItsSecondPartHoldsFromItsStartingMarginAndNotFromTheEdge) {
  int unsafe_from_the_edge = 0;
  for (int seed = 0; seed < kRandomSystems; ++seed) {
    Trial trial(seed);
    const double sigma = trial.theorem.SteadyError();
    EXPECT_GE(trial.Lowest(sigma, trial.theorem.NeededMargin()), -kIntegrationError) << seed;
    unsafe_from_the_edge += trial.Lowest(sigma, 0) < -0.01 ? 1 : 0;
  }
  EXPECT_GT(unsafe_from_the_edge, kRandomSystems / 4);
}

TEST(Theorem, TheMarginStaysAboveItsLowerBoundForAnySigmaAndStart) {
  int touched = 0;
  for (int seed = 0; seed < kRandomSystems; ++seed) {
    Trial trial(seed);
    const Theorem& theorem = trial.theorem;
    if (seed % 3 == 0) trial.theorem.observer_gain_per_s = theorem.alpha_per_s / (1 + seed % 2);
    const double sigma = trial.dice.Between(0, 4);
    const double margin = trial.dice.Between(-1, 3);
    const double room = trial.Lowest(sigma, margin, [&](double time_s) {
      // At the start the two are equal, which would hide how near they come later.
      return time_s < 0.5 ? -kInfinity : theorem.MarginBound(sigma, margin, time_s);
    });
    EXPECT_GE(room, -kIntegrationError) << seed;
    touched += room < kIntegrationError ? 1 : 0;
  }
  EXPECT_GT(touched, 5);
}

TEST(Theorem, TheSetOfItsThirdRemarkIsInvariantWithTooSmallASigma) {
  for (int seed = 0; seed < kRandomSystems; ++seed) {
    Trial trial(seed);
    const double sigma = trial.dice.Between(0, trial.theorem.LargestError());
    const double level = trial.theorem.InvariantLevel(sigma);
    EXPECT_GE(trial.Lowest(sigma, level), level - kIntegrationError) << seed;
  }
}

TEST(FadingSigma, KeepsTheFirstPartOnRandomSystems) {
  for (int seed = 0; seed < kRandomSystems; ++seed) {
    Trial trial(seed);
    trial.config.sigma_fade_per_m = trial.dice.LogBetween(0.05, 5);
    EXPECT_GE(trial.Lowest(trial.theorem.LargestError(), 0), -kIntegrationError) << seed;
  }
}

TEST(FadingSigma, WinsBackMostOfTheGapThatCaseOneGivesAway) {
  const ExampleRun faded = *RunExample(FadingSigmaExample(0.5));
  EXPECT_GE(faded.min_margin_m, -1e-9);
  EXPECT_LT(faded.mean_margin_m, RunExample(Example3(1))->mean_margin_m / 5);
}

TEST(FadingSigma, LosesTheSecondPart) {
  // An error that stays at its bound: b falls as fast as b_h allows.
  const Theorem theorem{1, 2, 4, 6};
  const ClosedLoop slider{{.f = [](const Vector&, double) { return Vector{0}; },
                           .g = [](const Vector&) { return Matrix(1, Vector{1}); },
                           .h = [](const Vector& x) { return x[0]; }},
                          [](const Vector&, double time_s) { return Vector{-4 * time_s}; },
                          [](const Vector&, double) { return Vector{-100}; },
                          {theorem.NeededMargin()},
                          -theorem.initial_error};
  for (const double fade : {0.0, 2.0}) {
    const Config config{.policy = Policy::kDobCbf,
                        .alpha_per_s = 1,
                        .observer_gain_per_s = 2,
                        .sigma_mps = theorem.SteadyError(),
                        .sigma_fade_per_m = fade};
    double lowest = kInfinity;
    ASSERT_TRUE(Integrate(slider, *Parameters::Create(config), 10, 0.005, [&](const Moment& m) {
                  lowest = Min(lowest, m.margin);
                }).ok());
    EXPECT_EQ(lowest<-0.01, fade> 0) << lowest;
  }
}

TEST(LimitedAlpha, KeepsBothPartsOnRandomSystems) {
  for (int seed = 0; seed < kRandomSystems; ++seed) {
    Trial trial(seed);
    const Theorem& theorem = trial.theorem;
    trial.config.alpha_limit_mps = trial.dice.LogBetween(0.1, 10);
    EXPECT_GE(trial.Lowest(theorem.LargestError(), 0), -kIntegrationError) << seed;
    EXPECT_GE(trial.Lowest(theorem.SteadyError(), theorem.NeededMargin()), -kIntegrationError);
  }
}

TEST(LimitedAlpha, ClosesALongGapAtAFractionOfTheSpeed) {
  const auto closing = [](const Moment& moment) { return moment.x[1] - kExampleSpeedMps; };
  const ExampleRun limited = *RunExample(LimitedAlphaExample(5));
  EXPECT_GE(limited.min_margin_m, 0);
  EXPECT_LT(limited.Largest(closing),
            RunExample(LimitedAlphaExample(kUnset))->Largest(closing) / 3);
}

}  // namespace
}  // namespace safegap::analysis
