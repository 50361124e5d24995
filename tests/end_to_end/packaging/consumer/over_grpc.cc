// Asks a server what in_process.cc works out itself. The arguments are the gap and the address.

#include <safegap/client/client.h>

#include <cstdio>
#include <cstdlib>

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  const auto client = safegap::client::Client::Connect(argv[2]);
  if (!client.ok()) return 1;
  safegap::client::Fleet fleet = client->OpenFleet(argv[1]);
  safegap::v1::VehicleConfig config;
  config.set_policy(safegap::v1::POLICY_CBF);
  if (!fleet.Configure(config).ok()) return 1;

  safegap::v1::FilterRequest tick;
  safegap::v1::LeadSpeed& lead = *tick.add_lead_speeds();
  lead.set_vehicle_id("truck");
  lead.set_time_s(0);
  lead.set_speed_mps(15);
  safegap::v1::VehicleState& state = *tick.add_states();
  state.set_vehicle_id("truck");
  state.set_time_s(0);
  state.set_speed_mps(20);
  state.set_gap_m(std::atof(argv[1]));
  state.set_nominal_accel_mps2(1);
  const auto response = fleet.Filter(tick);
  if (!response.ok()) return 1;
  std::printf("%.12f\n", response->commands(0).accel_mps2());
}
