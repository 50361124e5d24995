// Against values from an independent integration.

#include <cmath>
#include <iostream>
#include <map>
#include <string>

#include "core/analysis/examples.h"
#include "core/analysis/truck_loop.h"
#include "gtest/gtest.h"
#include "safegap/core/vehicle_filter.h"
#include "tests/support/paper_figures.h"

namespace safegap::analysis {
namespace {

// Our values, by their names in paper_figures.csv.
using Values = std::map<std::string, double>;

void AddExample(const std::string& at, const Example& example, Values& values) {
  const ExampleRun run = *RunExample(example);
  const auto error = [](const Moment& moment) { return moment.disturbance - moment.estimate; };
  values[at + "/h0"] = run.At(0).margin;
  values[at + "/sigma"] = run.At(0).sigma;
  values[at + "/k_b"] = example.config.observer_gain_per_s;
  values[at + "/e0"] = error(run.At(0));
  values[at + "/min_h"] = run.min_margin_m;
  values[at + "/t_of_min_h"] = run.time_of_min_margin_s;
  values[at + "/max_h"] = run.max_margin_m;
  values[at + "/mean_h"] = run.mean_margin_m;
  values[at + "/max_abs_e_after_30s"] =
      run.Largest([&](const Moment& m) { return Abs(error(m)); }, 30);
  for (const int time_s : {1, 2, 5, 10, 20, 40, 60}) {
    values[at + "/h_at/" + std::to_string(time_s)] = run.At(time_s).margin;
    values[at + "/e_at/" + std::to_string(time_s)] = error(run.At(time_s));
  }
}

void AddLoop(const std::string& at, bool as_printed, const Values& reference, Values& values) {
  values[at + "/omega_cr"] = CriticalDelay({.as_printed = as_printed}).frequency_rad_per_s;
  values[at + "/tau_cr"] = CriticalDelay({.as_printed = as_printed}).delay_s;
  for (int index = 0; index < 6; ++index) {
    const std::string here = at + "/rightmost_root/" + std::to_string(index);
    const TruckLoop loop{.alpha_per_s = reference.at(here + "/alpha"),
                         .observer_gain_per_s = reference.at(here + "/k_b"),
                         .delay_s = reference.at(here + "/tau"),
                         .as_printed = as_printed};
    const std::complex<double> root = *RightmostRoot(Linearise(loop));
    values.insert({{here + "/alpha", loop.alpha_per_s},
                   {here + "/k_b", loop.observer_gain_per_s},
                   {here + "/tau", loop.delay_s},
                   {here + "/real", root.real()},
                   {here + "/imag", root.imag()}});
  }
  for (const char* delay_s : {"0.2", "0.4", "0.8", "1.2"}) {
    values[at + "/largest_stable_k_b_at_alpha_0.25/" + delay_s] =
        LargestStableObserverGain({.delay_s = std::stod(delay_s), .as_printed = as_printed});
  }
}

TEST(Reference, EveryValueIsMetWithinAThousandth) {
  const Values reference = testing::PaperFigures();
  ASSERT_EQ(reference.size(), 305);

  Values values;
  values["b_h"] = Example1().theorem().rate_bound;
  AddExample("example1", Example1(), values);
  int index = 0;
  for (const double gain : {0.5, 1.0, 2.0, 5.0}) {
    AddExample("example2/" + std::to_string(index++), Example2(gain), values);
  }
  for (int i = 1; i <= 6; ++i) AddExample("example3/case" + std::to_string(i), Example3(i), values);
  values["example3/case5/beta"] = WangXuConstantsOf(Example3(5)).beta;
  values["example3/case5/nu"] = WangXuConstantsOf(Example3(5)).nu;
  AddExample("example4", Example4(), values);
  values["example4/tau_cr_by_printed_formula"] = CriticalDelayByPrintedFormula({});
  AddLoop("example4/true_linearisation", false, reference, values);
  AddLoop("example4/printed_H", true, reference, values);

  double worst = 0;
  for (const auto& [name, expected] : reference) {
    ASSERT_TRUE(values.contains(name)) << name;
    EXPECT_NEAR(values[name], expected, 1e-3) << name;
    worst = Max(worst, Abs(values[name] - expected));
  }
  std::cout << reference.size() << " values, the worst off by " << worst << '\n';
}

TEST(Reference, TheSampledFilterFollowsEachRivalAtAKilohertz) {
  constexpr double kPeriodS = 0.001;
  for (const int rival : {4, 5, 6}) {
    const Values expected =
        testing::PaperFigures("example3/case" + std::to_string(rival) + "/h_at/");
    Config config = Example3(rival).config;
    config.control_period_s = kPeriodS;
    config.max_accel_mps2 = config.max_brake_mps2 = 100;
    config.initial_estimate_mps = 2 * 9.81 * 0.006 + 10;
    config.initial_error_bound_mps = 10;
    VehicleFilter filter(*Parameters::Create(config));
    double speed = 20;
    double gap = 45 + Example3(rival).initial_margin_m;
    std::size_t compared = 0;
    for (int tick = 0; tick <= 60000; ++tick) {
      const double time_s = tick * kPeriodS;
      const Answer<> answer = *filter.Update({time_s, speed, gap}, {time_s, 20});
      if (const std::string second = std::to_string(tick / 1000);
          tick % 1000 == 0 && expected.contains(second)) {
        EXPECT_NEAR(answer.margin_m, expected.at(second), 0.02) << rival << " " << second;
        ++compared;
      }
      const double angle = 0.174533 * std::sin(0.314159 * (time_s + kPeriodS / 2));
      const double net = answer.accel_mps2 - 9.81 * (std::sin(angle) + 0.006 * std::cos(angle)) -
                         0.000428 * speed * speed;
      gap += (20 - speed - net * kPeriodS / 2) * kPeriodS;
      speed += net * kPeriodS;
    }
    EXPECT_EQ(compared, expected.size());
  }
}

}  // namespace
}  // namespace safegap::analysis
