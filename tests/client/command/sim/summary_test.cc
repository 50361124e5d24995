#include "client/command/sim/summary.h"

#include <array>
#include <map>

#include "gtest/gtest.h"
#include "safegap/v1/filter.pb.h"

namespace safegap::sim {
namespace {

TEST(Summary, MeansCountOnlyMovingSamplesButTheLowestMarginCountsAll) {
  Tally tally(0);
  tally.Add(
      {.speed_mps = 4, .margin_m = 100, .interval_s = 0.1, .min_margin_m = -1, .min_gap_m = 3});
  tally.Add(
      {.speed_mps = 6, .margin_m = 2, .interval_s = 0.1, .min_gap_m = 3, .net_accel_mps2 = 0.1});
  tally.Add(
      {.speed_mps = 6, .margin_m = 4, .interval_s = 0.1, .min_gap_m = 3, .net_accel_mps2 = 0.8});
  EXPECT_EQ(tally.summary().margin_m.value(), 3);
  EXPECT_NEAR(tally.summary().rms_jerk_mps3(), 5, 1e-12);  // of 1 and 7
  EXPECT_EQ(tally.summary().min_margin_m, -1);
  EXPECT_EQ(tally.summary().violations, 1);
  EXPECT_EQ(tally.summary().collisions, 0);
}

TEST(Summary, AGuaranteeIsLostOnceHoweverLongItStaysAway) {
  Tally tally(0);
  for (const bool guaranteed : {false, true, false, false, true}) {
    tally.Add({.guaranteed = guaranteed, .reasons = guaranteed ? 0 : 1U << v1::REASON_OVERRIDE});
  }
  Summary two = tally.summary();
  two.Merge(tally.summary());
  EXPECT_EQ(two.guaranteed.value(), 0.4);
  EXPECT_EQ(two.lost_guarantees[v1::REASON_OVERRIDE], 2);
  EXPECT_EQ(two.unguaranteed_samples[v1::REASON_OVERRIDE], 6);
}

TEST(Summary, TheWeakerPromiseHasAShareOfItsOwn) {
  Tally close(0);
  close.Add({.collision_free = true});
  Tally lost(0);
  lost.Add({});
  Summary both = close.summary();
  both.Merge(lost.summary());
  EXPECT_EQ(both.collision_free.value(), 0.5);
  EXPECT_EQ(both.guaranteed.value(), 0);
}

TEST(Summary, DipGrowthComparesEachVehicleWithItsOwnLeadOnceSettled) {
  Tally tally(1);
  tally.Add({.time_s = 0, .speed_mps = 40, .lead_speed_mps = 20});
  tally.Add({.time_s = 1, .speed_mps = 20, .lead_speed_mps = 20});
  tally.Add({.time_s = 2, .speed_mps = 14, .lead_speed_mps = 16});
  EXPECT_EQ(SpeedDipGrowth(std::array{Summary(), tally.summary()}), 1.5);
}

}  // namespace
}  // namespace safegap::sim
