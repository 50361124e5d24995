#include "server/fleet/waiting_speeds.h"

#include <gtest/gtest.h>

namespace safegap::server {
namespace {

double SpeedTaken(WaitingSpeeds& speeds, std::string_view lead_id, double time_s) {
  return speeds.Take(lead_id, time_s).value_or(LeadReading{0, -1, ""}).speed_mps;
}

TEST(WaitingSpeeds, AStateTakesTheNewestDueReadingOfItsOwnLeadOnce) {
  WaitingSpeeds speeds;
  for (const LeadReading& reading :
       {LeadReading{3, 30, "a"}, {1, 10, "a"}, {2, 20, "a"}, {2, 99, "b"}}) {
    ASSERT_TRUE(speeds.Add(reading, true, 0));
  }
  EXPECT_EQ(SpeedTaken(speeds, "a", 2.5), 20);
  EXPECT_EQ(SpeedTaken(speeds, "a", 2.6), -1);
  EXPECT_EQ(SpeedTaken(speeds, "b", 2.7), 99);
  EXPECT_EQ(SpeedTaken(speeds, "a", 3), 30);
}

TEST(WaitingSpeeds, OfTwoReadingsAtOneTimeTheLowerStays) {
  WaitingSpeeds speeds;
  for (const double speed : {12, 11, 13}) speeds.Add({1, speed, "a"}, true, 0);
  EXPECT_EQ(speeds.size(), 1);
  EXPECT_EQ(SpeedTaken(speeds, "a", 1), 11);
}

TEST(WaitingSpeeds, AnotherLeadsReadingsDoNotPileUp) {
  WaitingSpeeds speeds;
  for (int second = 0; second < 100; ++second) {
    speeds.Add({1.0 * second, 5, "other"}, true, 0);
    speeds.Take("own", second);
  }
  EXPECT_EQ(speeds.size(), 10);
}

TEST(WaitingSpeeds, WhenFullItGivesUpThePastButNeverTheFuture) {
  WaitingSpeeds speeds;
  for (int i = 1; i <= 1024; ++i) ASSERT_TRUE(speeds.Add({1.0 * i, 0.1 * i, ""}, true, 0));
  EXPECT_FALSE(speeds.Add({2000, 7, ""}, true, 0.5));
  EXPECT_TRUE(speeds.Add({500.5, 7, ""}, true, 1));
  EXPECT_EQ(SpeedTaken(speeds, "", 1), -1);
  EXPECT_EQ(SpeedTaken(speeds, "", 500.7), 7);
  EXPECT_EQ(speeds.size(), 524);
}

}  // namespace
}  // namespace safegap::server
