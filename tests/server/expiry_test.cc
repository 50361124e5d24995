#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <functional>
#include <string>

#include "tests/server/support/test_fleets.h"

namespace safegap::server::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;

// Drives "steady" once a second for well over the default expiry, with `other` ten times as often.
void ExpectSteadyStaysWarm(const std::function<void(const TestFleets&, int step)>& other) {
  const TestFleets fleets;
  fleets.Report("steady", 0);
  for (int step = 1; step <= 10'000; ++step) {
    other(fleets, step);
    if (step % 10 != 0) continue;
    ASSERT_FALSE(fleets.Report("steady", step * 0.1).diagnostics().cold_start()) << step;
  }
}

TEST(Expiry, AClockThatJumpsByYearsHarmsNobodyElse) {
  ExpectSteadyStaysWarm([](const TestFleets& fleets, int step) {
    fleets.Report("wild", step == 50 ? 9e9 : step * 0.1);
  });
}

TEST(Expiry, AClockThatCountsMillisecondsHarmsNobodyElse) {
  ExpectSteadyStaysWarm(
      [](const TestFleets& fleets, int step) { fleets.Report("wild", step * 100); });
}

TEST(Expiry, NewcomersWithEverLaterOriginsHarmNobodyElse) {
  ExpectSteadyStaysWarm(
      [](const TestFleets& fleets, int step) { fleets.Report(std::to_string(step), step * 1e5); });
}

TEST(Expiry, VehiclesOnDifferentOriginsAllStayWarmAndStillExpire) {
  const TestFleets fleets;
  for (int step = 0; step < 700; ++step) {
    for (int vehicle = 0; vehicle < (step < 300 ? 50 : 2); ++vehicle) {
      const auto command = fleets.Report(std::to_string(vehicle), vehicle * 1e8 + step);
      ASSERT_EQ(command.diagnostics().cold_start(), step == 0);
    }
  }
  EXPECT_THAT(fleets.VehicleIds(), ElementsAre("0", "1"));
}

TEST(Expiry, VehiclesThatAreDrivenInTurnsAllStayWarm) {
  const TestFleets fleets;
  for (int minute = 0; minute < 10; ++minute) {
    for (int vehicle = 0; vehicle < 20; ++vehicle) {
      for (int second = 60 * minute; second < 60 * (minute + 1); ++second) {
        const auto command = fleets.Report(std::to_string(vehicle), second);
        ASSERT_EQ(command.diagnostics().cold_start(), second == 0);
      }
    }
  }
}

TEST(Expiry, VehiclesThatEachCountFromZeroGoInTheEnd) {
  const TestFleets fleets;
  for (int vehicle = 0; vehicle < 900; ++vehicle) {
    for (int second = 0; second <= 90; second += 9) fleets.Report(std::to_string(vehicle), second);
  }
  EXPECT_LE(fleets.VehicleIds().size(), 100 * 300 / 90 + 2);
}

TEST(Expiry, AVehicleThatOnceSentAWildTimeIsServedAgainAfterTheExpiry) {
  const TestFleets fleets;
  fleets.Report("wild", 9e9);
  int refused = 0;
  for (int second = 0; second < 400; ++second) {
    fleets.Report("steady", second);
    refused += fleets.Report("wild", second).has_error() ? 1 : 0;
  }
  EXPECT_GT(refused, 300);
  EXPECT_LE(refused, 320);
  EXPECT_EQ(fleets.Ask<v1::GetFleetResponse>(v1::GetFleetRequest()).fleet().time_s(), 399);
}

TEST(Expiry, AVehicleThatIsAloneStartsColdAfterALongStep) {
  const TestFleets fleets;
  fleets.Report("a", 0);
  EXPECT_FALSE(fleets.Report("a", 300).diagnostics().cold_start());
  EXPECT_TRUE(fleets.Report("a", 600.1).diagnostics().cold_start());
}

TEST(Expiry, VehiclesThatReportOnlyOnceExpireToo) {
  const TestFleets fleets;
  for (int second = 0; second < 900; ++second) fleets.Report(std::to_string(second), second);
  EXPECT_LE(fleets.VehicleIds().size(), 320);
}

TEST(Expiry, APauseLosesNothingUntilTheFleetIsAbandoned) {
  double now_s = 0;
  FleetOptions options;
  options.wall_clock = [&] { return now_s; };
  const TestFleets fleets(options);
  fleets.Report("a", 0);
  now_s = 86'000;
  EXPECT_THAT(fleets.registry().DropAbandoned(), IsEmpty());
  EXPECT_TRUE(fleets.Report("a", 0.1).guaranteed());
  now_s += 86'401;
  EXPECT_THAT(fleets.registry().DropAbandoned(), ElementsAre(""));
}

TEST(Expiry, ADipAndItsVehicleLeaveTheMetricsAfterTheirWindows) {
  double now_s = 1000;
  FleetOptions options;
  options.wall_clock = [&] { return now_s; };
  const TestFleets fleets(options);
  v1::FilterRequest request;
  AddTruck(request, "calm", 0);
  AddTruck(request, "dips", 0).set_gap_m(43);
  AddTruck(request, "dips", 0.1);
  fleets.Filter(request);
  const auto dip = HasSubstr("safegap_fleet_lowest_margin_meters{fleet=\"\"} -2\n");
  const auto series = HasSubstr("vehicle=\"dips\"");
  now_s += 60;
  EXPECT_THAT(fleets.Scrape(1), ::testing::AllOf(dip, series));
  now_s += 61;
  EXPECT_THAT(fleets.Scrape(1), Not(::testing::AnyOf(dip, series)));
}

}  // namespace
}  // namespace safegap::server::testing
