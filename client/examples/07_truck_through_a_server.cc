// One tick through a running server, whose address is the argument.

#include <iostream>

#include "safegap/client/client.h"

namespace {

int Fail(const absl::Status& status) {
  std::cerr << status << '\n';
  return 1;
}

}  // namespace

int main(int argc, char** argv) {
  const auto client = safegap::client::Client::Connect(argc > 1 ? argv[1] : "127.0.0.1:50051");
  if (!client.ok()) return Fail(client.status());
  safegap::client::Fleet fleet = client->OpenFleet("example");

  safegap::v1::VehicleConfig config;
  config.set_delay_s(0.8);
  if (const auto configured = fleet.Configure(config); !configured.ok())
    return Fail(configured.status());

  safegap::v1::FilterRequest tick;
  safegap::v1::LeadSpeed& lead = *tick.add_lead_speeds();
  lead.set_vehicle_id("truck");
  lead.set_time_s(0);
  lead.set_speed_mps(18);
  safegap::v1::VehicleState& state = *tick.add_states();
  state.set_vehicle_id("truck");
  state.set_time_s(0);
  state.set_speed_mps(20);
  state.set_gap_m(58);
  state.set_nominal_accel_mps2(1.5);

  const auto answer = fleet.Filter(tick);
  if (!answer.ok()) return Fail(answer.status());
  std::cout << answer->commands(0).DebugString();
  return answer->commands(0).guaranteed() && fleet.Delete().ok() ? 0 : 1;
}
