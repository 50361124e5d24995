// What the guard must achieve on the reference truck, beside the paper's policy.

#include <cmath>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "client/command/drive/read_drive.h"
#include "client/command/sim/cases.h"
#include "gtest/gtest.h"
#include "tests/support/shared_data.h"
#include "tests/support/with_server.h"

namespace safegap::sim {
namespace {

using GuardTargets = testing::WithServer;

v1::VehicleConfig Under(v1::Policy policy, v1::VehicleConfig config = ReferenceTruck()) {
  config.set_policy(policy);
  return config;
}

TEST_F(GuardTargets, NoRunOfTheBrakingGridLosesItsMarginWhereThePapersPolicyDoes) {
  const std::vector<Trial> trials = {{BrakingGrid(), Under(v1::POLICY_GUARDED)},
                                     {BrakingGrid(), Under(v1::POLICY_DOB_CBF)},
                                     {BrakingGrid(), Under(v1::POLICY_CBF)}};
  const std::vector<TrialResult> results = RunTrials(fleet_, trials).value();
  EXPECT_EQ(results[0].total.vehicles, 60);
  EXPECT_EQ(results[0].total.violations, 0);
  // These figures are from a separate numerical study, so they check the plant too.
  EXPECT_EQ(results[1].total.violations, 5);
  EXPECT_NEAR(results[1].total.min_margin_m, -6.8, 0.1);
  EXPECT_EQ(results[2].total.violations, 55);
  EXPECT_EQ(results[2].total.collisions, 4);
}

TEST_F(GuardTargets, TheTruckClosesUpToAStandingLeadOnTheSteepestDescent) {
  const std::vector<Trial> trials = {{StandingLead(), ReferenceTruck()}};
  const Summary summary = RunTrials(fleet_, trials).value()[0].total;
  EXPECT_GE(summary.min_margin_m, 0);
  EXPECT_LE(summary.min_gap_m, 5 + 3);
}

TEST_F(GuardTargets, APlatoonKeepsItsMarginsAndSpeedDipsDoNotGrowAlongIt) {
  const std::vector<Trial> trials = {{PlatoonDip(), ReferenceTruck()},
                                     {PlatoonDip(2, 0.5), ReferenceTruck()},
                                     {PlatoonDip(5, 6), ReferenceTruck()}};
  const std::vector<TrialResult> results = RunTrials(fleet_, trials).value();
  for (const TrialResult& result : results) {
    EXPECT_EQ(result.total.vehicles, 20);
    EXPECT_GE(result.total.min_margin_m, 0);
    EXPECT_LE(result.speed_dip_growth, 1);
  }
}

TEST_F(GuardTargets, WithAmpleRoomTheNominalComesBackUntouched) {
  struct : Observer {
    absl::Status OnSample(const Sample& sample) override {
      touched += sample.accel_mps2 == sample.nominal_accel_mps2 ? 0 : 1;
      return absl::OkStatus();
    }
    int touched = 0;
  } counter;
  Case far_behind = FollowDrive(std::make_shared<drive::Drive>(drive::MountainDescent()));
  far_behind.runs[0].start_margin_m = 1000;
  far_behind.runs[0].set_speed_mps = 18;
  const std::vector<Trial> trials = {{far_behind, ReferenceTruck()}};
  EXPECT_EQ(RunTrials(fleet_, trials, {{&counter}, {}}).value()[0].total.guaranteed.value(), 1);
  EXPECT_EQ(counter.touched, 0);
}

// The RMS rate of change of one run's command, over its samples above 5 m/s.
// The summary's jerk is that of the net acceleration.
class CommandJerk : public Observer {
 public:
  explicit CommandJerk(int run) : run_(run) {}

  absl::Status OnSample(const Sample& sample) override {
    if (sample.run != run_) return absl::OkStatus();
    if (sample.speed_mps > 5) squared_.Add(std::pow((sample.accel_mps2 - last_mps2_) / 0.1, 2));
    last_mps2_ = sample.accel_mps2;
    return absl::OkStatus();
  }

  double rms_mps3() const { return std::sqrt(squared_.value()); }

 private:
  int run_;
  double last_mps2_ = 0;
  Mean squared_;
};

// All that is asked of one recorded drive, in a single pass over it.
class RecordedDrive : public testing::WithServer {
 protected:
  void CheckTargets(const std::string& file) {
    if (!std::filesystem::exists(folder_ / file)) GTEST_SKIP() << folder_ / file << " is absent";
    const auto drive =
        std::make_shared<drive::Drive>(drive::ReadDriveFile(folder_ / file).value().drive);
    const Case clean = FollowDrive(drive);
    const Case noisy = FollowDrive(drive, 0.1);
    const std::vector<Trial> trials = {{clean, ReferenceTruck()},
                                       {clean, Under(v1::POLICY_DOB_CBF)},
                                       {noisy, ReferenceTruck()},
                                       {noisy, Under(v1::POLICY_DOB_CBF)},
                                       {clean, Under(v1::POLICY_CBF, {})},
                                       {clean, Under(v1::POLICY_DOB_CBF, {})},
                                       {clean, {}}};
    const std::vector<TrialResult> results =
        RunTrials(fleet_, trials, {{&paper_jerk_}, {}}).value();
    const Summary& guarded = results[0].total;
    const Summary& noisy_guarded = results[2].total;
    paper_ = results[1].total;
    undelayed_cbf_ = results[4].total;
    undelayed_paper_ = results[5].total;

    for (const Summary& summary : {guarded, noisy_guarded, results[6].total}) {
      EXPECT_GE(summary.min_margin_m, 0);
      EXPECT_GT(summary.guaranteed.value(), 0.99);
    }
    EXPECT_LE(guarded.margin_m.value(), paper_.margin_m.value());
    EXPECT_LE(guarded.rms_jerk_mps3(), 1.25 * paper_.rms_jerk_mps3() + 0.05);
    EXPECT_LE(noisy_guarded.rms_jerk_mps3(), 2 * results[3].total.rms_jerk_mps3());
  }

  void ExpectTheObserverToSaveWhatThePlainBarrierLoses() const {
    if (IsSkipped()) return;
    EXPECT_LT(undelayed_cbf_.min_margin_m, 0);
    EXPECT_GE(undelayed_paper_.min_margin_m, 0);
  }

  // The figures are from a separate numerical study, so they check the plant.
  void ExpectThePapersPolicyAt(double mean_margin_m, double command_jerk_mps3) const {
    if (IsSkipped()) return;
    EXPECT_NEAR(paper_.margin_m.value(), mean_margin_m, 0.1);
    EXPECT_NEAR(paper_jerk_.rms_mps3(), command_jerk_mps3, 0.02);
  }

 private:
  std::filesystem::path folder_ = testing::SharedDir() / "data/fastsim";
  Summary paper_;
  CommandJerk paper_jerk_{1};
  Summary undelayed_cbf_;
  Summary undelayed_paper_;
};

TEST_F(RecordedDrive, TheGuardMeetsItsTargetsOnAHillyTrip) {
  CheckTargets("TSDC_tripno_42648_cycle.csv");
  ExpectTheObserverToSaveWhatThePlainBarrierLoses();
  ExpectThePapersPolicyAt(7.9, 0.19);
}

TEST_F(RecordedDrive, TheGuardMeetsItsTargetsOnUs06) {
  CheckTargets("us06.csv");
  ExpectThePapersPolicyAt(14.4, 0.63);
}

TEST_F(RecordedDrive, TheGuardMeetsItsTargetsOnWltc) { CheckTargets("wltc_3b.csv"); }

TEST_F(RecordedDrive, TheGuardMeetsItsTargetsOnAHeavyTrucksCruise) {
  CheckTargets("HHDDTCruiseSmooth.csv");
}

TEST_F(RecordedDrive, TheGuardMeetsItsTargetsOverALongHaulDayOf804Km) {
  CheckTargets("longHaulDriveCycle.csv");
  ExpectTheObserverToSaveWhatThePlainBarrierLoses();
}

}  // namespace
}  // namespace safegap::sim
