#include "safegap/core/system_filter.h"

#include <cmath>
#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "safegap/core/vehicle_filter.h"
#include "tests/core/system/random_system.h"

namespace safegap {
namespace {

using ::testing::HasSubstr;

constexpr Config kPlainSystem{.policy = Policy::kDobCbf,
                              .disturbance_rate_bound_mps2 = 1,
                              .alpha_per_s = 1,
                              .observer_gain_per_s = 4,
                              .initial_estimate_mps = 0,
                              .initial_error_bound_mps = 2};

SystemFilter FilterOf(const Config& config) { return SystemFilter(*Parameters::Create(config)); }

// h' = u + b, with ample margin.
SystemState Slider(double time_s, double margin = 100) {
  return {.time_s = time_s, .margin = margin, .lf_h = 0, .lg_h = {1}, .nominal_input = {0}};
}

// Moves x on by the midpoint rule in small steps, and shows `watch` each.
void Hold(const std::function<Vector(const Vector&, double)>& rate, double from_s, double to_s,
          Vector& x, const std::function<void(double)>& watch) {
  constexpr int kSteps = 40;
  const double step_s = (to_s - from_s) / kSteps;
  for (int k = 0; k < kSteps; ++k) {
    const double time_s = from_s + k * step_s;
    Vector middle = rate(x, time_s);
    for (std::size_t i = 0; i < x.size(); ++i) middle[i] = x[i] + middle[i] * step_s / 2;
    const Vector slope = rate(middle, time_s + step_s / 2);
    for (std::size_t i = 0; i < x.size(); ++i) x[i] += slope[i] * step_s;
    watch(time_s + step_s);
  }
}

TEST(SystemFilter, BoundsItsErrorOnRandomSystemsWithUnevenStepsAndNoise) {
  for (int seed = 0; seed < 40; ++seed) {
    testing::Dice dice(seed);
    const testing::RandomSystem plant(dice, 2);
    Config config = kPlainSystem;
    config.disturbance_rate_bound_mps2 = plant.rate_bound;
    config.observer_gain_per_s = dice.LogBetween(0.5, 8);
    config.initial_error_bound_mps = Abs(plant.Disturbance(0));
    config.gap_noise_m = seed % 2 == 0 ? 0 : 0.01;
    SystemFilter filter = FilterOf(config);
    Vector x = plant.start;
    double time_s = 0;
    double steepest = 0;
    for (int tick = 0; tick < 100; ++tick) {
      SystemState state = *StateOf(plant.system, time_s, x, plant.nominal);
      const SystemState exact = state;
      state.margin += config.gap_noise_m * (dice.Count(0, 1) == 0 ? 1 : -1);
      state.model_rate_bound = 1.05 * steepest;
      state.true_disturbance = plant.Disturbance(time_s);
      const SystemAnswer answer = *filter.Update(state);
      ASSERT_LE(Abs(answer.observer_error), answer.observer_error_bound + 1e-5) << seed;
      ASSERT_EQ(answer.reasons, 0) << seed << " " << tick;

      const double step_s = dice.LogBetween(0.001, 0.1);
      const auto rate = [&](const Vector& at, double when_s) {
        Vector sum = plant.system.f(at, when_s);
        const Matrix g = plant.system.g(at);
        for (std::size_t i = 0; i < sum.size(); ++i) sum[i] += Dot(g[i], answer.input);
        sum[0] += plant.Disturbance(when_s);
        return sum;
      };
      double model = exact.lf_h + Dot(exact.lg_h, answer.input);
      steepest = 0;
      Hold(rate, time_s, time_s + step_s, x, [&](double when_s) {
        const SystemState now = *StateOf(plant.system, when_s, x, answer.input);
        const double before = std::exchange(model, now.lf_h + Dot(now.lg_h, answer.input));
        steepest = Max(steepest, Abs(model - before) / (step_s / 40));
      });
      time_s += step_s;
    }
  }
}

TEST(SystemFilter, NeedsTheModelRateBoundWhereTheModelSwingsBetweenSamples) {
  // L_f h = sin²(10 π t) is 0 at every sample, and there is no disturbance.
  for (const bool declared : {false, true}) {
    SystemFilter filter = FilterOf(kPlainSystem);
    SystemAnswer answer;
    for (int tick = 0; tick < 50; ++tick) {
      SystemState state = Slider(tick * 0.1, 100 + tick * 0.05);
      state.true_disturbance = 0;
      if (declared) state.model_rate_bound = 31.5;
      answer = *filter.Update(state);
    }
    EXPECT_NEAR(answer.observer_error, -0.5, 1e-6);
    EXPECT_EQ(Abs(answer.observer_error) <= answer.observer_error_bound, declared);
  }
}

TEST(SystemFilter, AgreesWithTheVehicleWhoseFormOfTheMeanNeedsNoGap) {
  for (const Policy policy : {Policy::kCbf, Policy::kDobCbf, Policy::kWangXu, Policy::kDasMurray}) {
    const Config config{.policy = policy};
    SystemFilter general = FilterOf(config);
    VehicleFilter vehicle(general.parameters());
    // The lead's speed is linear between samples, so that the trapezoid rule integrates it exactly.
    const auto lead_mps = [](double time_s) { return 20 + 0.3 * std::fabs(time_s - 15); };
    const auto road_mps2 = [](double time_s) { return 0.5 * std::sin(0.3 * time_s); };
    const double drag = config.drag_per_m;
    const System truck{.f =
                           [&](const Vector& x, double t) {
                             return Vector{lead_mps(t) - x[1], -drag * x[1] * x[1]};
                           },
                       .g =
                           [](const Vector&) {
                             return Matrix({Vector{0}, Vector{1}});
                           },
                       .h = [](const Vector& x) { return x[0] - 5 - 2 * x[1]; },
                       .min_input = {-5},
                       .max_input = {1.5}};
    Vector x{60, 24};
    for (int tick = 0; tick < 300; ++tick) {
      const double time_s = tick * 0.1;
      const SystemAnswer theirs = *general.Update(*StateOf(truck, time_s, x, {1}));
      const Answer<> ours = *vehicle.Update({time_s, x[1], x[0], 1}, {time_s, lead_mps(time_s)});
      ASSERT_NEAR(theirs.input[0], ours.accel_mps2, 2e-3) << tick;
      ASSERT_NEAR(theirs.disturbance_estimate, ours.disturbance_estimate_mps, 1e-3) << tick;
      if (tick > 0) {
        ASSERT_NEAR(theirs.observer_residual, ours.observer_residual_mps, 1e-3) << tick;
      }
      const auto rate = [&](const Vector& at, double when_s) {
        Vector sum = truck.f(at, when_s);
        sum[1] += theirs.input[0] - road_mps2(when_s);
        return sum;
      };
      Hold(rate, time_s, time_s + 0.1, x, [](double) {});
    }
    EXPECT_NEAR(general.snapshot().answer.disturbance_estimate, 2 * road_mps2(29.9), 0.6);
  }
}

TEST(SystemFilter, AnswersAnIdenticalRepeatAlikeAndChangesNothing) {
  SystemFilter repeated = FilterOf(kPlainSystem);
  SystemFilter once = FilterOf(kPlainSystem);
  for (int tick = 0; tick < 5; ++tick) {
    const SystemState state = Slider(1.7e9 + tick * 0.1, 0.2 - tick * 0.01);
    const SystemAnswer expected = *once.Update(state);
    for (int again = 0; again < 2; ++again) {
      const SystemAnswer answer = *repeated.Update(state);
      EXPECT_EQ(answer.input, expected.input);
      EXPECT_EQ(answer.observer_error_bound, expected.observer_error_bound);
      EXPECT_EQ(answer.cold_start, tick == 0);
    }
  }
}

TEST(SystemFilter, RefusesABadStateByNameAndChangesNothing) {
  using Kind = Fault::Kind;
  struct Case {
    std::function<void(SystemState&)> spoil;
    Kind kind;
    std::string words;
  };
  const std::vector<Case> cases = {
      {[](auto& s) { s.margin = kUnset; }, Kind::kNotFinite, "margin is NaN"},
      {[](auto& s) { s.lf_h = 1e13; }, Kind::kOutOfRange, "lf_h"},
      {[](auto& s) { s.lg_h.clear(); }, Kind::kMissing, "lg_h is empty"},
      {[](auto& s) { s.lg_h[0] = kInfinity; }, Kind::kNotFinite, "lg_h[0] is inf"},
      {[](auto& s) { s.lg_h.resize(1025); }, Kind::kOutOfRange, "the most is 1024"},
      {[](auto& s) { s.nominal_input.resize(2); }, Kind::kOutOfRange, "nominal_input has 2"},
      {[](auto& s) { s.min_input = {kInfinity}; }, Kind::kNotFinite, "min_input[0]"},
      {[](auto& s) { s.min_input = {2}, s.max_input = {1}; }, Kind::kOutOfRange, "above max_input"},
      {[](auto& s) { s.applied_input = {kUnset}; }, Kind::kNotFinite, "applied_input[0]"},
      {[](auto& s) { s.model_rate_bound = -1; }, Kind::kOutOfRange, "model_rate_bound"},
      {[](auto& s) { s.lg_h = s.nominal_input = Vector(2); }, Kind::kOutOfRange, "new_barrier"},
      {[](auto& s) { s.time_s = 0.5; }, Kind::kBackInTime, "time_s is 0.5"},
      {[](auto& s) { s.time_s = s.lf_h = 1; }, Kind::kConflictingRepeat, "lf_h differs"},
  };
  SystemFilter filter = FilterOf(kPlainSystem);
  ASSERT_TRUE(filter.Update(Slider(1)).ok());
  for (const Case& bad : cases) {
    SystemState state = Slider(2);
    bad.spoil(state);
    ASSERT_TRUE(filter.Check(state)) << bad.words;
    EXPECT_EQ(filter.Check(state)->kind, bad.kind) << bad.words;
    EXPECT_THAT(std::string(filter.Update(state).status().message()), HasSubstr(bad.words));
    EXPECT_EQ(filter.snapshot().state.time_s, 1);
  }
}

TEST(SystemFilter, NamesAJumpInTheDisturbanceAndRecoversItsBound) {
  SystemFilter filter = FilterOf(kPlainSystem);
  for (int tick = 0; tick < 60; ++tick) {
    SystemState state = Slider(tick * 0.1, 100 + 0.5 * Max(tick - 30, 0));
    state.true_disturbance = tick > 30 ? 5 : 0;
    const SystemAnswer answer = *filter.Update(state);
    EXPECT_EQ(answer.reasons, tick == 31 ? flag::kResidual : 0) << tick;
    EXPECT_EQ(answer.theorem_conditions_hold, tick != 31) << tick;
    EXPECT_LE(Abs(answer.observer_error), answer.observer_error_bound) << tick;
  }
}

TEST(SystemFilter, LearnsFromTheAppliedInputAndNamesLateAndOverriddenStates) {
  SystemFilter filter = FilterOf(kPlainSystem);
  ASSERT_TRUE(filter.Update(Slider(0)).ok());
  SystemState state = Slider(1, 97);
  state.applied_input = {-3};
  const SystemAnswer answer = *filter.Update(state);
  EXPECT_EQ(answer.disturbance_estimate, 0);
  EXPECT_EQ(answer.reasons, flag::kLateSample | flag::kOverride);
}

TEST(SystemFilter, StartsItsObserverOverAtANewBarrier) {
  SystemFilter filter = FilterOf(kPlainSystem);
  ASSERT_TRUE(filter.Update(Slider(0)).ok());
  SystemState state = Slider(0.1, 3);
  state.lg_h = state.nominal_input = {1, 1};
  state.new_barrier = true;
  const SystemAnswer answer = *filter.Update(state);
  EXPECT_EQ(answer.disturbance_estimate, 0);
  EXPECT_EQ(answer.observer_error_bound, 2);
  EXPECT_EQ(answer.reasons, 0);
}

TEST(SystemFilter, GivesEachPolicyItsSigma) {
  const auto first_input = [](Policy policy) {
    Config config = kPlainSystem;
    config.policy = policy;
    config.initial_estimate_mps = -0.5;
    return FilterOf(config).Update(Slider(0, 0))->input[0];
  };
  EXPECT_EQ(first_input(Policy::kCbf), 0);
  EXPECT_EQ(first_input(Policy::kDobCbf), 0.5 + 0.25);
  EXPECT_EQ(first_input(Policy::kWorstCase), 2.5);
  EXPECT_EQ(first_input(Policy::kDasMurray), 0.5 + 2);
  EXPECT_EQ(first_input(Policy::kGuarded), 0.5 + 1.5);
}

TEST(SystemFilter, ClaimsNoTheoremWhenNoSafeInputIsLeft) {
  SystemState state = Slider(0, 10);
  EXPECT_TRUE(FilterOf(kPlainSystem).Update(state)->theorem_conditions_hold);
  state.lf_h = -20;
  state.max_input = {1};
  const SystemAnswer answer = *FilterOf(kPlainSystem).Update(state);
  EXPECT_FALSE(answer.outcome.condition_met || answer.theorem_conditions_hold);
}

TEST(SystemFilter, KeepsItsEstimateButNotItsBoundUnderANewConfig) {
  SystemFilter filter = FilterOf(kPlainSystem);
  for (int tick = 0; tick < 50; ++tick)
    ASSERT_TRUE(filter.Update(Slider(tick * 0.1, 100 + tick * 0.1)).ok());
  EXPECT_LT(filter.snapshot().answer.observer_error_bound, 0.3);
  Config config = kPlainSystem;
  config.alpha_per_s = 2;
  filter.Reconfigure(*Parameters::Create(config));
  const SystemAnswer answer = *filter.Update(Slider(5, 105));
  EXPECT_NEAR(answer.disturbance_estimate, 1, 1e-6);
  EXPECT_GT(answer.observer_error_bound, 2);
}

TEST(SystemFilter, LeavesASoundSnapshotAfterAnyValidStatesAndGoesOnAlikeFromIt) {
  testing::Dice dice(2);
  const auto wild = [&] { return dice.Count(-1, 1) * dice.LogBetween(1e-14, 1e12); };
  for (int policy = 1; policy <= 6; ++policy) {
    SystemFilter filter = FilterOf({.policy = static_cast<Policy>(policy), .gap_noise_m = 0.1});
    double time_s = 0;
    for (int tick = 0; tick < 2000; ++tick) {
      SystemFilter restored(filter.parameters());
      ASSERT_TRUE(restored.Restore(filter.snapshot()).ok()) << policy << " " << tick;
      time_s += dice.LogBetween(1e-8, 10);
      const SystemState state{time_s, wild(), wild(), {wild(), wild()}, {wild(), wild()}};
      ASSERT_EQ(restored.Update(state)->input, filter.Update(state)->input);
    }
  }
}

TEST(SystemFilter, RefusesADamagedSnapshot) {
  SystemFilter filter = FilterOf(kPlainSystem);
  ASSERT_TRUE(filter.Update(Slider(0)).ok());
  const std::vector<std::function<void(SystemSnapshot&)>> damages = {
      [](auto& s) { s.answer.input.clear(); },
      [](auto& s) { s.answer.observer_error_bound = -1; },
      [](auto& s) { s.answer.disturbance_estimate = kUnset; },
      [](auto& s) { s.answer.sigma = kInfinity; },
      [](auto& s) { s.state.lg_h.clear(); },
      [](auto& s) { s.state.time_s = kUnset; }};
  for (const auto& damage : damages) {
    SystemSnapshot snapshot = filter.snapshot();
    damage(snapshot);
    EXPECT_TRUE(absl::IsInvalidArgument(filter.Restore(snapshot)));
  }
}

TEST(System, NamesAFunctionOfTheWrongSize) {
  const System system{.f = [](const Vector&, double) { return Vector{0}; },
                      .g = [](const Vector&) { return Matrix(1, Vector{1}); },
                      .h = [](const Vector& x) { return x[0] * x[0]; }};
  EXPECT_NEAR(StateOf(system, 0, {3}, {0})->lg_h[0], 6, 1e-8);
  EXPECT_EQ(StateOf(system, 0, {3, 4}, {0}).status().message(), "f has 1 entries, but x has 2");
  EXPECT_FALSE(StateOf(system, 0, {3}, {0, 0}).ok());
  EXPECT_FALSE(StateOf({}, 0, {3}, {0}).ok());
}

}  // namespace
}  // namespace safegap
