// The client library against a real server.

#include "safegap/client/fleet.h"

#include <sstream>
#include <string>

#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "tests/support/with_server.h"

namespace safegap::client {
namespace {

using ::testing::HasSubstr;
using ClientLibrary = testing::WithServer;

// At 20 m/s, 5 m outside the margin of a lead that is as fast.
void AddFollower(v1::FilterRequest& tick, const std::string& vehicle_id, double time_s) {
  v1::VehicleState& state = *tick.add_states();
  state.set_vehicle_id(vehicle_id);
  state.set_time_s(time_s);
  state.set_speed_mps(20);
  state.set_gap_m(50);
  v1::LeadSpeed& lead = *tick.add_lead_speeds();
  lead.set_vehicle_id(vehicle_id);
  lead.set_time_s(time_s);
  lead.set_speed_mps(20);
}

v1::FilterRequest TickOf(const std::string& vehicle_id, double time_s) {
  v1::FilterRequest tick;
  AddFollower(tick, vehicle_id, time_s);
  return tick;
}

TEST_F(ClientLibrary, RowsAndColumnsGetThePlainBarriersAnswer) {
  v1::VehicleConfig config;
  config.set_policy(v1::POLICY_CBF);
  EXPECT_EQ(fleet_.Configure(config).value().config().alpha_per_s(), 0.25);
  const double expected = 0.25 * 5 / 2 + 0.000428 * 20 * 20;  // α h / T + c v²

  EXPECT_NEAR(fleet_.Filter(TickOf("row", 0)).value().commands(0).accel_mps2(), expected, 1e-9);
  v1::FilterColumnsRequest columns;
  columns.set_roster_id("all");
  columns.add_vehicle_ids("column");
  columns.add_time_s(0);
  columns.add_speed_mps(20);
  columns.add_gap_m(50);
  columns.add_lead_speed_mps(20);
  EXPECT_NEAR(fleet_.FilterColumns(columns).value().accel_mps2(0), expected, 1e-9);
}

TEST_F(ClientLibrary, APreviewAmongObstaclesIsTheTickThatFollows) {
  for (const char* vehicle_id : {"before the fleet exists", "after"}) {
    v1::FilterRequest tick = TickOf(vehicle_id, 0);
    tick.mutable_states(0)->set_gap_m(200);
    v1::Obstacle& line = *tick.mutable_states(0)->add_obstacles();
    line.set_id("line");
    line.set_gap_m(80);
    const v1::SafeCommand previewed = fleet_.Preview(tick).value().commands(0);
    EXPECT_EQ(previewed.diagnostics().binding_obstacle_id(), "line");
    EXPECT_GT(previewed.diagnostics().required_gap_m(), 45);
    EXPECT_EQ(fleet_.Filter(tick).value().commands(0).accel_mps2(), previewed.accel_mps2());
  }
}

TEST_F(ClientLibrary, ARefusedConfigNamesItsField) {
  v1::VehicleConfig config;
  config.set_delay_s(-1);
  const absl::Status status = fleet_.Configure(config, {"truck"}).status();
  EXPECT_TRUE(absl::IsInvalidArgument(status));
  EXPECT_THAT(status.ToString(), HasSubstr("delay_s"));
}

TEST_F(ClientLibrary, ATickThatFailsAsAWholeDoesNotSpoilTheNext) {
  v1::FilterColumnsRequest columns;
  columns.set_roster_id("unknown");
  columns.add_time_s(0);
  columns.add_speed_mps(20);
  columns.add_gap_m(50);
  EXPECT_TRUE(absl::IsNotFound(fleet_.FilterColumns(columns).status()));
  columns.add_vehicle_ids("truck");
  EXPECT_EQ(fleet_.FilterColumns(columns).value().accel_mps2_size(), 1);
}

TEST_F(ClientLibrary, VehiclesCanBeReadResetAndDeleted) {
  const auto starts_cold = [&](double time_s) {
    return fleet_.Filter(TickOf("truck", time_s)).value().commands(0).diagnostics().cold_start();
  };
  EXPECT_TRUE(starts_cold(0));
  EXPECT_FALSE(starts_cold(0.1));
  EXPECT_EQ(fleet_.GetVehicle("truck").value().state().time_s(), 0.1);
  EXPECT_TRUE(fleet_.ResetVehicle("truck").ok());
  EXPECT_TRUE(starts_cold(0.2));
  EXPECT_TRUE(fleet_.DeleteVehicle("truck").ok());
  EXPECT_TRUE(absl::IsNotFound(fleet_.GetVehicle("truck").status()));
}

TEST_F(ClientLibrary, AFleetThatIsResetStartsAgainWithItsConfig) {
  EXPECT_TRUE(absl::IsNotFound(fleet_.Reset()));
  v1::VehicleConfig config;
  config.set_time_headway_s(1);
  ASSERT_TRUE(fleet_.Configure(config, {"truck"}).ok());
  ASSERT_TRUE(fleet_.Filter(TickOf("truck", 9)).ok());
  EXPECT_TRUE(fleet_.Reset().ok());
  const v1::Diagnostics again = fleet_.Filter(TickOf("truck", 0)).value().commands(0).diagnostics();
  EXPECT_TRUE(again.cold_start());
  EXPECT_EQ(again.margin_m(), 25);
}

TEST_F(ClientLibrary, AdviceComesWithTicksAndGoesWithItsCause) {
  const auto tick_too_slowly = [&] {
    EXPECT_TRUE(fleet_.advice().empty());
    for (int time_s = 0; time_s < 8; ++time_s) {
      ASSERT_TRUE(fleet_.Filter(TickOf("truck", time_s)).ok());
    }
    ASSERT_EQ(fleet_.advice().size(), 1);
    EXPECT_EQ(fleet_.advice()[0].field(), "control_period_s");
  };
  tick_too_slowly();
  ASSERT_TRUE(fleet_.Delete().ok());
  tick_too_slowly();
  v1::VehicleConfig config;
  config.set_control_period_s(1);
  ASSERT_TRUE(fleet_.Configure(config).ok());
  EXPECT_TRUE(fleet_.advice().empty());
}

TEST_F(ClientLibrary, ListsReachBeyondOnePage) {
  v1::FilterRequest tick;
  for (int i = 10000; i < 12500; ++i) AddFollower(tick, std::to_string(i), 0);
  ASSERT_TRUE(fleet_.Filter(tick).ok());
  const std::vector<v1::Vehicle> vehicles = fleet_.ListVehicles().value();
  ASSERT_EQ(vehicles.size(), 2500);
  EXPECT_EQ(vehicles.back().vehicle_id(), "12499");
  EXPECT_EQ(fleet_.Get().value().vehicle_count(), 2500);
}

TEST_F(ClientLibrary, FleetsAreListedUntilTheyAreDeleted) {
  Fleet other = client_.OpenFleet("Lastzüge\n\"north\"");
  ASSERT_TRUE(other.Filter(TickOf("truck", 0)).ok());
  ASSERT_TRUE(fleet_.Filter(TickOf("truck", 0)).ok());
  EXPECT_EQ(client_.ListFleets().value().size(), 2);
  EXPECT_TRUE(fleet_.Delete().ok());
  const std::vector<v1::Fleet> left = client_.ListFleets().value();
  ASSERT_EQ(left.size(), 1);
  EXPECT_EQ(left[0].fleet_id(), other.id());
}

TEST_F(ClientLibrary, ASystemGetsTheNearestSafeInput) {
  v1::FilterSystemsRequest tick;
  tick.mutable_config()->set_policy(v1::POLICY_CBF);
  tick.mutable_config()->set_alpha_per_s(2);
  v1::SystemState& state = *tick.add_states();
  state.set_system_id("robot");
  state.set_time_s(0);
  state.set_margin(1);
  state.set_lf_h(0);
  state.add_lg_h(-1);
  state.add_nominal_input(5);
  EXPECT_NEAR(fleet_.FilterSystems(tick).value().commands(0).input(0), 2, 1e-9);  // u <= α h
}

TEST_F(ClientLibrary, AConditionalConfigNeedsTheLayerThatWasRead) {
  v1::VehicleConfig first;
  first.set_delay_s(0.3);
  v1::VehicleConfig second;
  second.set_delay_s(0.4);
  EXPECT_TRUE(absl::IsFailedPrecondition(fleet_.ConfigureIfUnchanged(second, first).status()));
  ASSERT_TRUE(fleet_.ConfigureIfUnchanged({}, first).ok());
  EXPECT_TRUE(absl::IsFailedPrecondition(fleet_.ConfigureIfUnchanged({}, second).status()));
  EXPECT_EQ(fleet_.ConfigureIfUnchanged(first, second).value().config().delay_s(), 0.4);
  EXPECT_EQ(fleet_.ConfigureIfUnchanged({}, first, {"truck"}).value().config().delay_s(), 0.3);
}

TEST_F(ClientLibrary, AFleetThatIsStreamedToAnotherIdGivesTheSameAnswers) {
  ASSERT_TRUE(fleet_.Filter(TickOf("truck", 0)).ok());
  std::stringstream saved;
  ASSERT_TRUE(client_.ExportFleet(fleet_.id(), saved).ok());
  EXPECT_EQ(client_.ImportFleet("branch", saved).value().vehicle_count(), 1);
  EXPECT_EQ(client_.OpenFleet("branch").Filter(TickOf("truck", 0.1)).value().SerializeAsString(),
            fleet_.Filter(TickOf("truck", 0.1)).value().SerializeAsString());
}

TEST_F(ClientLibrary, TheHealthCheckTellsALiveServerFromADeadOne) {
  EXPECT_EQ(client_.CheckHealth(), absl::OkStatus());
  server_.reset();
  EXPECT_TRUE(absl::IsUnavailable(client_.CheckHealth()));
}

TEST_F(ClientLibrary, AServerThatHasGoneIsNamed) {
  const std::string address = server_->address();
  Options options;
  options.recover = false;
  fleet_ = Client::Connect(address, options)->OpenFleet("test");
  ASSERT_TRUE(fleet_.Filter(TickOf("truck", 0)).ok());
  server_.reset();
  const absl::Status status = fleet_.Filter(TickOf("truck", 0.1)).status();
  EXPECT_TRUE(absl::IsUnavailable(status)) << status;
  EXPECT_THAT(status.ToString(), HasSubstr(address));
}

}  // namespace
}  // namespace safegap::client
