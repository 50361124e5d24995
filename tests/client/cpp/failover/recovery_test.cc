// The client library's recovery, export and import, against one server.

#include <sstream>

#include "tests/client/cpp/failover/fleet_run.h"
#include "tests/client/cpp/failover/replica.h"

namespace safegap::testing {
namespace {

class Recovery : public ::testing::Test {
 protected:
  Recovery() { replica_.Start(); }

  client::Client Connect(bool recover = true, absl::Duration deadline = absl::Seconds(60)) const {
    client::Options options;
    options.recover = recover;
    options.deadline = deadline;
    return client::Client::Connect(replica_.address(), options).value();
  }

  static void Drive(FleetRun& run, int ticks) {
    for (int i = 0; i < ticks; ++i) ASSERT_EQ(run.Tick(), absl::OkStatus());
  }

  static std::vector<std::string> Undisturbed(int seed, int ticks) {
    const std::unique_ptr<sim::LocalServer> server = StartServer();
    FleetRun run(client::Client::Connect(server->address()).value(), seed);
    Drive(run, ticks);
    return run.answers;
  }

  void Restart() {
    replica_.Kill();
    replica_.Start();
  }

  static v1::FilterRequest TickAt(double time_s) {
    v1::FilterRequest request;
    v1::VehicleState& state = *request.add_states();
    state.set_vehicle_id("v");
    state.set_time_s(time_s);
    state.set_speed_mps(20);
    return request;
  }

  static bool StartsCold(client::Fleet& fleet, double time_s) {
    const v1::SafeCommand command = fleet.Filter(TickAt(time_s)).value().commands(0);
    EXPECT_FALSE(command.has_error()) << command.error().message();
    return command.diagnostics().cold_start();
  }

  Replica replica_;
};

TEST_F(Recovery, AKilledServerChangesNoAnswer) {
  FleetRun run(Connect(), 0);
  for (const int ticks : {1, 51, 78, 120}) {
    Drive(run, ticks);
    Restart();
  }
  Drive(run, 50);
  EXPECT_TRUE(run.answers == Undisturbed(0, 300));
}

TEST_F(Recovery, WithoutItTheLossShowsAsAnErrorAndThenAColdStart) {
  client::Fleet fleet = Connect(false).OpenFleet("f");
  EXPECT_TRUE(StartsCold(fleet, 0));
  Restart();
  EXPECT_TRUE(absl::IsUnavailable(fleet.Filter(TickAt(0.1)).status()));
  client::Fleet again = Connect(false).OpenFleet("f");
  EXPECT_TRUE(StartsCold(again, 0.1));
}

TEST_F(Recovery, ItCoversWhatTheFleetHeldBeforeTheClientCame) {
  client::Fleet earlier = Connect(false).OpenFleet("f");
  EXPECT_TRUE(StartsCold(earlier, 0));
  client::Fleet fleet = Connect().OpenFleet("f");
  ASSERT_TRUE(fleet.Configure({}).ok());
  Restart();
  EXPECT_FALSE(StartsCold(fleet, 0.1));
}

TEST_F(Recovery, AServerThatStaysAwayIsAnErrorAndLosesNothing) {
  client::Fleet fleet = Connect(true, absl::Seconds(4)).OpenFleet("f");
  EXPECT_TRUE(StartsCold(fleet, 0));
  replica_.Kill();
  EXPECT_TRUE(absl::IsUnavailable(fleet.Filter(TickAt(0.1)).status()));
  replica_.Start();
  EXPECT_FALSE(StartsCold(fleet, 0.1));
}

TEST_F(Recovery, ARefusedRequestIsNotReplayed) {
  client::Fleet fleet = Connect().OpenFleet("f");
  EXPECT_TRUE(StartsCold(fleet, 0));
  v1::VehicleConfig bad;
  bad.set_delay_s(-1);
  EXPECT_TRUE(absl::IsInvalidArgument(fleet.Configure(bad).status()));
  EXPECT_TRUE(absl::IsNotFound(fleet.ResetVehicle("nobody")));
  Restart();
  EXPECT_FALSE(StartsCold(fleet, 0.1));
}

TEST_F(Recovery, ADeletedFleetStaysDeleted) {
  client::Fleet fleet = Connect().OpenFleet("f");
  EXPECT_TRUE(StartsCold(fleet, 5));
  ASSERT_TRUE(fleet.Delete().ok());
  Restart();
  EXPECT_TRUE(StartsCold(fleet, 0));
}

TEST_F(Recovery, ASecondWriterIsReportedAndNotOverwritten) {
  client::Fleet first = Connect().OpenFleet("f");
  client::Fleet second = Connect().OpenFleet("f");
  EXPECT_TRUE(StartsCold(first, 0));
  EXPECT_FALSE(StartsCold(second, 0.1));
  EXPECT_TRUE(absl::IsFailedPrecondition(first.Filter(TickAt(0.05)).status()));
  EXPECT_EQ(second.GetVehicle("v").value().state().time_s(), 0.1);
}

TEST_F(Recovery, ARunCanRollBackAndBranch) {
  client::Fleet fleet = Connect().OpenFleet("f");
  EXPECT_TRUE(StartsCold(fleet, 0));
  const std::string saved = fleet.Export().value();
  const std::string next = fleet.Filter(TickAt(0.1)).value().SerializeAsString();
  EXPECT_FALSE(StartsCold(fleet, 0.2));

  EXPECT_TRUE(absl::IsDataLoss(fleet.Import(saved.substr(0, saved.size() - 1))));
  EXPECT_EQ(fleet.GetVehicle("v").value().state().time_s(), 0.2);
  ASSERT_TRUE(fleet.Import(saved).ok());
  Restart();
  EXPECT_EQ(fleet.Filter(TickAt(0.1)).value().SerializeAsString(), next);

  std::istringstream in(saved);
  EXPECT_EQ(Connect().ImportFleet("branch", in).value().vehicle_count(), 1);
  EXPECT_EQ(Connect().OpenFleet("branch").Filter(TickAt(0.1)).value().SerializeAsString(), next);
}

TEST_F(Recovery, TheHealthCheckTellsALiveServerFromADeadOne) {
  EXPECT_EQ(Connect().CheckHealth(), absl::OkStatus());
  replica_.Kill();
  EXPECT_TRUE(absl::IsUnavailable(Connect().CheckHealth()));
}

}  // namespace
}  // namespace safegap::testing
