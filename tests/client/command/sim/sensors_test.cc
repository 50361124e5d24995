#include "client/command/sim/sensors.h"

#include <algorithm>
#include <vector>

#include "gmock/gmock.h"
#include "gtest/gtest.h"

namespace safegap::sim {
namespace {

TEST(Sensors, NoiseFillsItsBoundAndStaysWithinIt) {
  Sensors sensors({.gap_noise_m = 0.5, .speed_noise_mps = 0.2, .lead_speed_noise_mps = 0.1}, {}, 1,
                  0);
  std::vector<double> shares[3];
  for (int i = 0; i < 5000; ++i) {
    const Readings readings = sensors.Read(i, 20, 50, 10);
    shares[0].push_back((readings.gap_m - 50) / 0.5);
    shares[1].push_back((readings.speed_mps - 20) / 0.2);
    shares[2].push_back((readings.lead.value_or(LeadSpeedReading{}).speed_mps - 10) / 0.1);
  }
  for (const std::vector<double>& share : shares) {
    EXPECT_NEAR(*std::min_element(share.begin(), share.end()), -0.995, 0.005);
    EXPECT_NEAR(*std::max_element(share.begin(), share.end()), 0.995, 0.005);
  }
}

TEST(Sensors, LeadSpeedsComeAtTheirRateAndLateButWithTheirOwnStamp) {
  Sensors sensors({}, {.latency_s = 0.25, .period_s = 0.5}, 1, 0);
  std::vector<int> arrivals;
  for (int tick = 0; tick < 15; ++tick) {
    const Readings readings = sensors.Read(0.1 * tick, 0, 0, tick);
    if (!readings.lead) continue;
    arrivals.push_back(tick);
    EXPECT_DOUBLE_EQ(readings.lead->time_s, 0.1 * (tick - 3));
    EXPECT_EQ(readings.lead->speed_mps, tick - 3);
  }
  EXPECT_THAT(arrivals, ::testing::ElementsAre(3, 8, 13));
}

TEST(Sensors, TheGivenShareOfLeadSpeedsIsLost) {
  for (const double loss : {0.0, 0.3, 1.0}) {
    Sensors sensors({}, {.loss = loss}, 1, 0);
    int lost = 0;
    for (int tick = 0; tick < 10000; ++tick) lost += sensors.Read(tick, 0, 0, 0).lead ? 0 : 1;
    EXPECT_NEAR(lost, 10000 * loss, 700 * loss * (1 - loss));
  }
}

TEST(GapLosses, TheGivenShareIsLost) {
  for (const double loss : {0.0, 0.3, 1.0}) {
    const GapDropouts dropouts{loss, {}};
    GapLosses losses(dropouts, 1, 0);
    int lost = 0;
    for (int tick = 0; tick < 10000; ++tick) lost += losses.IsLost(tick) ? 1 : 0;
    EXPECT_NEAR(lost, 10000 * loss, 700 * loss * (1 - loss));
  }
}

TEST(GapLosses, AnOutageTakesTheSampleAtItsStartButNotThatAtItsEnd) {
  const GapDropouts dropouts{0, {{0.3, 0.3}, {0.85, 0.1}, {1.2, 0}}};
  GapLosses losses(dropouts, 1, 0);
  std::vector<int> lost;
  for (int tick = 0; tick < 15; ++tick) {
    if (losses.IsLost(0.1 * tick)) lost.push_back(tick);
  }
  EXPECT_THAT(lost, ::testing::ElementsAre(3, 4, 5, 9));
}

}  // namespace
}  // namespace safegap::sim
