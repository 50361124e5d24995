// The closed loop, through a real server.

#include "client/command/sim/simulate.h"

#include <cmath>
#include <memory>
#include <utility>
#include <vector>

#include "client/command/sim/cases.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/support/with_server.h"

namespace safegap::sim {
namespace {

using ::testing::Contains;
using ::testing::Key;

class ClosedLoop : public testing::WithServer, public Observer {
 protected:
  ClosedLoop() {
    run_.name = "truck";
    run_.drive = std::make_shared<drive::Drive>(drive::MountainDescent());
    run_.config = ReferenceTruck();
  }

  absl::Status OnSample(const Sample& sample) override {
    samples_.push_back(sample);
    return absl::OkStatus();
  }

  std::vector<RunResult> SimulateAll(const std::vector<sim::Run>& runs) {
    samples_.clear();
    fleet_.Delete().IgnoreError();
    return Simulate(fleet_, runs, {{this}, {}}).value();
  }

  Summary SimulateOne() { return SimulateAll({run_}).front().total; }

  sim::Run run_;
  std::vector<Sample> samples_;
};

TEST_F(ClosedLoop, ARunGivesTheSameAloneAsBesideOthers) {
  run_.config.set_lead_speed_noise_mps(0.1);
  run_.duration_s = 120;
  const Summary alone = SimulateOne();
  sim::Run shorter = run_;
  shorter.name = "shorter";
  shorter.duration_s = 50.05;
  sim::Run reseeded = run_;
  reseeded.name = "reseeded";
  reseeded.seed = 2;
  const std::vector<RunResult> results = SimulateAll({shorter, run_, reseeded});
  EXPECT_EQ(results[0].total.samples(), 501);
  EXPECT_EQ(results[1].total.margin_m.value(), alone.margin_m.value());
  EXPECT_NE(results[2].total.margin_m.value(), alone.margin_m.value());
}

TEST_F(ClosedLoop, TheLowestMarginIsTakenBetweenSamplesToo) {
  run_.config.Clear();
  run_.config.set_policy(v1::POLICY_CBF);
  run_.config.set_control_period_s(1);
  const Summary summary = SimulateOne();
  for (const Sample& sample : samples_) ASSERT_GT(sample.margin_m, summary.min_margin_m + 0.01);
}

TEST_F(ClosedLoop, ThePlantAndTheFilterAgreeOnTheDisturbance) {
  SimulateOne();
  for (const Sample& s : samples_) {
    ASSERT_NEAR(s.disturbance_mps - s.disturbance_estimate_mps, s.observer_error_mps, 1e-9);
    ASSERT_LE(std::abs(s.observer_error_mps), s.observer_error_bound_mps) << s.time_s;
  }
}

TEST_F(ClosedLoop, TheGuaranteeHoldsWithEveryDeclaredFlawAtOnce) {
  v1::VehicleConfig& config = run_.config;
  config.set_delay_s(0.437);
  config.set_actuator_lag_s(0.3);
  config.set_min_brake_share(0.7);
  config.set_min_engine_share(0.8);
  config.set_gap_noise_m(0.2);
  config.set_speed_noise_mps(0.05);
  config.set_lead_speed_noise_mps(0.2);
  run_.link = {.latency_s = 0.25, .period_s = 0.3, .loss = 0.3};
  run_.vehicles = 8;
  run_.stagger_s = 3;
  const Summary summary = SimulateOne();
  EXPECT_EQ(summary.samples(), 8 * 3001);
  EXPECT_GE(summary.min_margin_m, 0);
  EXPECT_EQ(summary.guaranteed.value(), 1);
}

TEST_F(ClosedLoop, BrakesWeakerThanDeclaredLoseTheGuaranteeAndEndInACollision) {
  run_.plant.brake_share = 0.2;
  const Summary summary = SimulateOne();
  EXPECT_THAT(summary.lost_guarantees,
              Contains(Key(::testing::AnyOf(v1::REASON_RESIDUAL, v1::REASON_GRADE))));
  EXPECT_EQ(summary.collisions, 1);
}

TEST_F(ClosedLoop, ACutInIsAMismatchOnlyIfItIsNotAnnounced) {
  for (const bool announced : {true, false}) {
    run_.cut_ins = {{60, 25, 24, announced}};
    const Summary summary = SimulateOne();
    EXPECT_NEAR(samples_[600].gap_m, 25, 1e-9);
    EXPECT_EQ(samples_[600].lead_speed_mps, 24);
    EXPECT_EQ(samples_[630].lead_speed_mps, 22);
    EXPECT_EQ(summary.lost_guarantees.contains(v1::REASON_GAP_MISMATCH), !announced);
    EXPECT_THAT(summary.lost_guarantees, Contains(Key(v1::REASON_INSUFFICIENT_MARGIN)));
    EXPECT_EQ(summary.collisions, 0);
    EXPECT_GE(summary.min_guaranteed_margin_m, 0);
    EXPECT_TRUE(samples_[1000].guaranteed);
  }
}

TEST_F(ClosedLoop, AnOverrideActsAndIsReportedSoThatTheObserverStaysSound) {
  run_.overrides = {{60.05, 2, 1.5}};
  const Summary summary = SimulateOne();
  EXPECT_NEAR(samples_[610].applied_accel_mps2, 1.5, 1e-9);
  EXPECT_THAT(summary.lost_guarantees, ::testing::ElementsAre(Key(v1::REASON_OVERRIDE)));
  EXPECT_FALSE(summary.unguaranteed_samples.contains(v1::REASON_RESIDUAL));
  EXPECT_TRUE(samples_[1000].guaranteed);
}

TEST_F(ClosedLoop, InAPlatoonEachTruckFollowsTheOneBefore) {
  run_.vehicles = 20;
  run_.platoon = true;
  const Summary summary = SimulateOne();
  EXPECT_GE(summary.min_margin_m, 0);
  EXPECT_EQ(summary.guaranteed.value(), 1);
  for (std::size_t i = 1; i < samples_.size(); ++i) {
    if (samples_[i].vehicle == 0) continue;
    ASSERT_EQ(samples_[i].lead_speed_mps, samples_[i - 1].speed_mps);
    ASSERT_EQ(samples_[i].gap_m, samples_[i - 1].position_m - samples_[i].position_m);
  }
}

}  // namespace
}  // namespace safegap::sim
