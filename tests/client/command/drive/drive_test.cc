#include "client/command/drive/drive.h"

#include <algorithm>
#include <cmath>
#include <random>

#include "gmock/gmock.h"
#include "gtest/gtest.h"

namespace safegap::drive {
namespace {

using ::testing::HasSubstr;

TEST(Drive, SpeedIsLinearInTimeAndDistanceIsItsIntegral) {
  const Drive drive = Drive::Create("", {{100, 0}, {110, 20}, {112, 10}}).value();
  EXPECT_EQ(drive.duration_s(), 12);
  EXPECT_EQ(drive.distance_m(), 130);
  EXPECT_EQ(drive.SpeedAt(5), 10);
  EXPECT_EQ(drive.DistanceAt(5), 25);
  EXPECT_EQ(drive.DistanceAt(11), 117.5);
  EXPECT_EQ(drive.DistanceAt(13), 140);
}

TEST(Drive, EachHillLiesWhereTheLeadMetIt) {
  const Drive drive = Drive::Create("", {{0, 10, 0.01}, {10, 10, 0.03}, {12, 40, -0.02}}).value();
  EXPECT_DOUBLE_EQ(drive.GradeAt(-30), 0.01);
  EXPECT_DOUBLE_EQ(drive.GradeAt(50), 0.02);
  EXPECT_DOUBLE_EQ(drive.GradeAt(125), 0.005);
  EXPECT_DOUBLE_EQ(drive.GradeAt(1000), -0.02);
}

TEST(Drive, AGradeThatDriftsWhileTheLeadStandsLeavesNoStepInTheRoad) {
  const Drive drive =
      Drive::Create("", {{0, 10, 0}, {2, 0, 0}, {50, 0, 0.05}, {52, 10, 0.02}}).value();
  EXPECT_NEAR(drive.GradeAt(10.001), drive.GradeAt(9.999), 1e-5);
}

TEST(Drive, ACursorAnswersAlikeInAnyOrder) {
  const Drive drive = MountainDescent();
  Drive::Cursor cursor(drive);
  std::mt19937 random(1);
  for (int i = 0; i < 1000; ++i) {
    const double time_s = std::uniform_real_distribution(-5.0, 305.0)(random);
    ASSERT_EQ(cursor.DistanceAt(time_s), drive.DistanceAt(time_s));
    ASSERT_EQ(cursor.GradeAt(20 * time_s), drive.GradeAt(20 * time_s));
  }
}

TEST(Drive, ImpossiblePointsAreRefusedByName) {
  const auto refusal = [](const DrivePoint& second) {
    return Drive::Create("", {{}, second}).status().ToString();
  };
  EXPECT_THAT(refusal({0, 1}), HasSubstr("point 2: the time must rise"));
  EXPECT_THAT(refusal({1, -3}), HasSubstr("the speed is -3"));
  EXPECT_THAT(refusal({1, 1, std::nan("")}), HasSubstr("the grade is nan"));
  EXPECT_FALSE(Drive::Create("", {{}}).ok());
}

TEST(MountainDescent, IsSteepAndBrakesHardWithinTheDefaultLimits) {
  const Drive drive = MountainDescent();
  double lowest_grade = 0;
  double hardest_brake_mps2 = 0;
  for (int second = 0; second < drive.duration_s(); ++second) {
    const double place_m = drive.DistanceAt(second);
    const double grade = drive.GradeAt(place_m);
    lowest_grade = std::min(lowest_grade, grade);
    hardest_brake_mps2 =
        std::max(hardest_brake_mps2, drive.SpeedAt(second) - drive.SpeedAt(second + 1));
    ASSERT_LE(std::abs(grade), 0.06);
    // b changes slowly enough even at 40 m/s.
    ASSERT_LE(2 * 9.81 * 40 * std::abs(drive.GradeAt(place_m + 1) - grade), 1.0758);
  }
  EXPECT_LT(lowest_grade, -0.055);
  EXPECT_EQ(hardest_brake_mps2, 5.5);
}

}  // namespace
}  // namespace safegap::drive
