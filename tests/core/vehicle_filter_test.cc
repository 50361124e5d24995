#include "safegap/core/vehicle_filter.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cstring>

#include "tests/core/road_test_bed.h"

namespace safegap::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

VehicleFilter MakeFilter(const Config& config) {
  return VehicleFilter(Parameters::Create(config).value());
}

std::string Refusal(const Config& config) {
  return std::string(Parameters::Create(config).status().message());
}

TEST(Config, EveryFieldIsRefusedOutsideItsRangeByName) {
  for (const ConfigField& field : ConfigFields()) {
    for (const double value : {field.min - 1e-4, field.max * 1.01, kInfinity}) {
      Config config;
      config.*field.member = value;
      EXPECT_THAT(Refusal(config), HasSubstr(std::string(field.name) + " is "));
    }
    EXPECT_FALSE(field.Check(kUnset).ok());
  }
  EXPECT_EQ(Refusal({.time_headway_s = 0}),
            "time_headway_s is 0; it must be a finite number from 0.1 to 10");
  EXPECT_EQ(ConfigFields().size(), sizeof(Config) / sizeof(double) - 2);
}

TEST(Config, TheGuardRefusesBrakesWeakerThanTheSteepestGrade) {
  EXPECT_THAT(Refusal({.max_brake_mps2 = 0.5}), HasSubstr("too weak to stop on a descent"));
  EXPECT_THAT(Refusal({.min_brake_share = 0.1}), HasSubstr("min_brake_share"));
  EXPECT_EQ(Refusal({.policy = Policy::kDobCbf, .max_brake_mps2 = 0.5}), "");
}

TEST(Config, TheGuardRefusesAFirstEstimateThatFitsNoRoad) {
  EXPECT_THAT(Refusal({.initial_estimate_mps = 20, .initial_error_bound_mps = 1}),
              HasSubstr("initial_estimate_mps"));
  EXPECT_EQ(Refusal({.initial_estimate_mps = 20}), "");
}

TEST(Config, DefaultsFollowThePolicy) {
  const Config paper = Parameters::Create({.policy = Policy::kDobCbf})->config();
  EXPECT_EQ(paper.alpha_per_s, 0.25);
  EXPECT_EQ(paper.observer_gain_per_s, 0.55);
  EXPECT_NEAR(paper.sigma_mps, 1.956, 1e-3);
  EXPECT_NEAR(paper.initial_estimate_mps, 2 * 9.81 * 0.006, 1e-12);
  EXPECT_NEAR(paper.initial_error_bound_mps, 2 * (Resistance(0) - Resistance(-0.06)), 1e-12);
  EXPECT_EQ(Config().policy, Policy::kGuarded);
}

TEST(Config, WarnsOfWhatIsProbablyNotMeant) {
  EXPECT_THAT(ConfigWarnings(ReferenceTruck()), IsEmpty());
  EXPECT_THAT(ConfigWarnings({.policy = Policy::kDobCbf}), IsEmpty());
  EXPECT_THAT(ConfigWarnings({.policy = Policy::kCbf, .delay_s = 1}), Contains(HasSubstr("delay")));
  EXPECT_THAT(ConfigWarnings({.policy = Policy::kDobCbf, .sigma_mps = 1}),
              Contains(HasSubstr("below b_h/k_b")));
}

TEST(PaperPolicies, WithNoNominalTheAnswerIsThePapersController) {
  // Equations 10 and 29 at D = 50, v = 20, v1 = 19, with b̂ = 0.5 and σ = 1.
  const double plain = 0.25 * (0.5 * (50 - 5) - 20) + 0.5 * (19 - 20) + 0.000428 * 400;
  Config config{.policy = Policy::kCbf, .sigma_mps = 1, .initial_estimate_mps = 0.5};
  EXPECT_NEAR(MakeFilter(config).Update({0, 20, 50}, {0, 19})->accel_mps2, plain, 1e-12);
  config.policy = Policy::kDobCbf;
  const Answer<> answer = MakeFilter(config).Update({0, 20, 50}, {0, 19}).value();
  EXPECT_NEAR(answer.accel_mps2, plain + 0.5 * (0.5 - 1), 1e-12);
  EXPECT_EQ(answer.margin_m, 5);
  EXPECT_EQ(answer.constraint(), Constraint::kBarrier);
  EXPECT_EQ(answer.reasons(), flag::kPolicy);
  EXPECT_FALSE(answer.guaranteed() || answer.has(flag::kIntervened));
}

TEST(PaperPolicies, TheAnswerSaysWhatSetIt) {
  struct Case {
    double gap, nominal, accel;
    Constraint constraint;
    std::uint32_t flags;
  };
  for (const Case& c : std::vector<Case>{
           {500, 0.3, 0.3, Constraint::kNone, 0},
           {kInfinity, -1, -1, Constraint::kNone, 0},
           {500, 4, 1.5, Constraint::kAccelLimit, flag::kSaturated},
           {kInfinity, kInfinity, 1.5, Constraint::kAccelLimit, flag::kSaturated},
           {500, -9, -5, Constraint::kBrakeLimit, flag::kSaturated},
           {45, 1, 0.1712, Constraint::kBarrier, flag::kIntervened},
           {1, 1, -5, Constraint::kBrakeLimit, flag::kSaturated | flag::kIntervened}}) {
    const Answer<> answer =
        MakeFilter({.policy = Policy::kCbf}).Update({0, 20, c.gap, c.nominal}, {0, 20}).value();
    EXPECT_NEAR(answer.accel_mps2, c.accel, 1e-12);
    EXPECT_EQ(answer.constraint(), c.constraint);
    EXPECT_EQ(static_cast<std::uint32_t>(answer.flags) & (flag::kSaturated | flag::kIntervened),
              c.flags);
    EXPECT_EQ(answer.has(flag::kNoLead), c.gap == kInfinity);
  }
}

TEST(PaperPolicies, ReportWhetherTheoremOneHolds) {
  Config config{.policy = Policy::kDobCbf, .initial_error_bound_mps = 5};
  const auto holds = [&](double margin) {
    return MakeFilter(config).Update({0, 20, 45 + margin}, {0, 20})->has(flag::kTheoremHolds);
  };
  EXPECT_TRUE(holds(10.15));
  EXPECT_FALSE(holds(10.14));
  config.sigma_mps = 5;
  EXPECT_TRUE(holds(0));
  EXPECT_FALSE(holds(-0.01));
  config.delay_s = 0.8;
  EXPECT_FALSE(holds(50));
  EXPECT_TRUE(MakeFilter(config).Update({0, 20, 95})->has(flag::kUnmodelledDelay));
}

TEST(VehicleFilter, ABadStateNamesItsFieldAndChangesNothing) {
  VehicleFilter filter = MakeFilter(ReferenceTruck());
  ASSERT_TRUE(filter.Update({10, 20, 60, 1}, {10, 20}).ok());
  const Snapshot before = filter.Save();
  for (const auto& [state, text] : std::vector<std::pair<State<>, std::string>>{
           {{kUnset, 20, 60}, "time_s is NaN"},
           {{11, kUnset, 60}, "speed_mps is NaN"},
           {{11, -2, 60}, "speed_mps is -2; it must be a finite number from -1 to 150"},
           {{11, 20, kUnset}, "gap_m is NaN"},
           {{11, 20, -kInfinity}, "gap_m is -inf"},
           {{11, 20, 60, kUnset}, "nominal_accel_mps2"},
           {{11, 20, 60, 0, kInfinity}, "applied_accel_mps2"},
           {{11, 20, 60, 0, 0, 6}, "true_grade"},
           {{9.5, 20, 60}, "time_s is 9.5, before the vehicle's latest state at 10"},
           {{10, 20, 61, 1}, "gap_m differs"}}) {
    EXPECT_THAT(std::string(filter.Update(state).status().message()), HasSubstr(text));
  }
  EXPECT_THAT(std::string(filter.Update({11, 20, 60}, {12, 20}).status().message()),
              HasSubstr("the lead's time_s"));
  const Snapshot after = filter.Save();
  using Bits = std::array<std::uint64_t, sizeof(Memory<>) / 8>;
  EXPECT_EQ(std::bit_cast<Bits>(after.memory), std::bit_cast<Bits>(before.memory));
  EXPECT_EQ(after.in_flight.size(), before.in_flight.size());
}

TEST(VehicleFilter, AnIdenticalRepeatGetsTheSameAnswer) {
  VehicleFilter filter = MakeFilter(ReferenceTruck());
  const Answer<> first = filter.Update({0, -0.1, 9}, {0, 0}).value();
  const Answer<> again = filter.Update({0, -0.1, 9}).value();
  EXPECT_EQ(again.accel_mps2, first.accel_mps2);
  EXPECT_EQ(again.flags, first.flags);
  EXPECT_EQ(first.margin_m, 4);
  EXPECT_TRUE(first.has(flag::kColdStart));
  EXPECT_EQ(filter.Save().in_flight.size(), 1);
  EXPECT_FALSE(filter.Update({0.1, 0, 9})->has(flag::kColdStart));
}

TEST(VehicleFilter, UnixTimesWorkAsWellAsTimesFromZero) {
  RoadTestBed zero(ReferenceTruck(), 25, 12);
  RoadTestBed unix_time(ReferenceTruck(), 25, 12);
  unix_time.distort = [](State<>& state, LeadNews<>& news) { news.time_s = state.time_s += 1.8e9; };
  for (int i = 0; i < 400; ++i) {
    zero.lead_accel = unix_time.lead_accel = i < 200 ? 0 : -3;
    const Answer<> answer = unix_time.Step().answer;
    ASSERT_NEAR(answer.accel_mps2, zero.Step().answer.accel_mps2, 0.02) << i;
    ASSERT_TRUE(answer.guaranteed()) << i;
  }
}

TEST(VehicleFilter, AReconfiguredVehicleKeepsItsCommandsAndIsJudgedAnew) {
  RoadTestBed bed(ReferenceTruck(), 20, 10, 0.03);
  ASSERT_TRUE(bed.Run(40).AllGuaranteed());
  Config config = ReferenceTruck();
  config.max_brake_mps2 = 4.9;
  bed.filter.Reconfigure(Parameters::Create(config).value());
  // With the commands in flight unknown, this margin would be too small for a promise.
  EXPECT_TRUE(bed.Run(20).AllGuaranteed());

  config.time_headway_s = 3;
  bed.filter.Reconfigure(Parameters::Create(config).value());
  const Ticks ticks = bed.Run(60);
  EXPECT_EQ(ticks.front().answer.reasons(), flag::kInsufficientMargin);
  EXPECT_LT(std::abs(ticks.front().true_error), 0.01);
  EXPECT_GT(ticks.LowestAccel(), -2);
  EXPECT_TRUE(ticks.back().answer.guaranteed());
}

TEST(VehicleFilter, RefusesASnapshotThatItCouldNotHaveLeft) {
  RoadTestBed bed(ReferenceTruck(), 20, 10);
  bed.Run(3);
  const Snapshot good = bed.filter.Save();
  EXPECT_TRUE(bed.filter.Restore(good).ok());
  EXPECT_TRUE(bed.filter.Restore({}).ok());
  for (const auto& spoil : std::vector<std::function<void(Snapshot&)>>{
           [](Snapshot& s) { s.memory.answer.flags = -1; },
           [](Snapshot& s) { s.memory.answer.observer_error_bound_mps = -1; },
           [](Snapshot& s) { s.memory.lead.speed_low_mps = kUnset; },
           [](Snapshot& s) { s.memory.state.speed_mps = 1e9; },
           [](Snapshot& s) { s.memory.time_headway_s = 0; },
           [](Snapshot& s) { std::swap(s.in_flight[1], s.in_flight[2]); }}) {
    Snapshot bad = good;
    spoil(bad);
    EXPECT_FALSE(bed.filter.Restore(bad).ok());
  }
}

TEST(VehicleFilter, APreviewAmongObstaclesIsTheUpdateThatFollows) {
  VehicleFilter filter(Parameters::Create({}).value());
  const Obstacle line[] = {{.id = "line", .gap_m = 80, .speed_mps = 0}};
  const safegap::Traffic traffic{.lead_id = "car", .obstacles = line};
  State<> state{.time_s = 0, .speed_mps = 20, .gap_m = 20};
  const VehicleFilter::Previewed close = filter.Preview(state, {0, 20}, traffic).value();
  EXPECT_FALSE(close.answer.guaranteed());
  EXPECT_TRUE(filter.obstacles().empty());

  state.gap_m = close.required_gap_m;
  const Answer<> previewed = filter.Preview(state, {0, 20}, traffic)->answer;
  EXPECT_TRUE(previewed.guaranteed());
  EXPECT_EQ(filter.Update(state, {0, 20}, traffic)->accel_mps2, previewed.accel_mps2);
  EXPECT_TRUE(IsUnset(filter.Preview(state, {0, 20}, traffic)->required_gap_m));
  EXPECT_FALSE(filter.Update(state, {0, 20}, {.lead_id = "car"}).ok());
}

TEST(VehicleFilter, ASnapshotWithAnImpossibleObstacleIsRefused) {
  VehicleFilter filter(Parameters::Create({}).value());
  const Obstacle line[] = {{.id = "line", .gap_m = 80}};
  ASSERT_TRUE(filter.Update({.time_s = 0, .speed_mps = 20}, {}, {"", line}).ok());
  EXPECT_TRUE(filter.Restore(filter.Save()).ok());
  for (void (*spoil)(Snapshot&) : std::initializer_list<void (*)(Snapshot&)>{
           [](Snapshot& s) { s.obstacles[0].track.gap_low_m = kUnset; },
           [](Snapshot& s) { s.obstacles[0].flags = flag::kOverride; },
           [](Snapshot& s) { s.obstacles[0].seen.standstill_gap_m = -1; },
           [](Snapshot& s) { s.obstacles.push_back(s.obstacles[0]); },
           [](Snapshot& s) { s.lead_id = "line"; }}) {
    Snapshot snapshot = filter.Save();
    spoil(snapshot);
    EXPECT_FALSE(filter.Restore(snapshot).ok());
  }
}

}  // namespace
}  // namespace safegap::testing
