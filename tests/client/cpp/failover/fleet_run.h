// A fleet's closed-loop run, whose every answer goes on record.

#ifndef SAFEGAP_TESTS_CLIENT_CPP_FAILOVER_FLEET_RUN_H_
#define SAFEGAP_TESTS_CLIENT_CPP_FAILOVER_FLEET_RUN_H_

#include <string>
#include <vector>

#include "client/command/bench/traffic.h"
#include "safegap/client/client.h"

namespace safegap::testing {

// Mixes every kind of request that changes a fleet. What it sends depends only on its seed and on
// the answers so far.
class FleetRun {
 public:
  FleetRun(const client::Client& client, int seed)
      : fleet(client.OpenFleet("fleet " + std::to_string(seed))),
        seed_(seed),
        traffic_(3 + seed % 9) {}

  absl::Status Tick() {
    const int tick = ticks_++;
    if (tick % 97 == 0) {
      v1::VehicleConfig config;
      config.set_delay_s(0.8);
      config.set_time_headway_s(2 - 0.01 * ((seed_ + tick) % 7));
      if (auto configured = fleet.Configure(config); !configured.ok()) return configured.status();
    }
    if (tick % 131 == 130) {
      if (absl::Status status = fleet.ResetVehicle("v1"); !status.ok()) return status;
    }
    if (tick % 53 == 52) {
      const auto vehicle = fleet.GetVehicle("v0");
      if (!vehicle.ok()) return vehicle.status();
      answers.push_back(vehicle->SerializeAsString());
    }
    return (seed_ + tick / 200) % 2 == 0 ? TickRows() : TickColumns();
  }

  int ticks() const { return ticks_; }

  client::Fleet fleet;
  std::vector<std::string> answers;

 private:
  absl::Status TickRows() {
    v1::FilterRequest request;
    for (std::size_t i = 0; i < traffic_.size(); ++i) {
      v1::VehicleState& state = *request.add_states();
      state.set_vehicle_id("v" + std::to_string(i));
      state.set_time_s(traffic_.time_s());
      state.set_speed_mps(traffic_.speed_mps[i]);
      state.set_gap_m(traffic_.gap_m[i]);
      v1::LeadSpeed& lead = *request.add_lead_speeds();
      lead.set_vehicle_id(state.vehicle_id());
      // One lead's speeds come early, and wait on the server.
      lead.set_time_s(traffic_.time_s() + (i == 2 ? 0.05 : 0));
      lead.set_speed_mps(traffic_.lead_speed_mps[i]);
    }
    const auto answer = fleet.Filter(request);
    if (!answer.ok()) return answer.status();
    answers.push_back(answer->SerializeAsString());
    traffic_.Advance(
        [&](std::size_t i) { return answer->commands(static_cast<int>(i)).accel_mps2(); });
    return absl::OkStatus();
  }

  absl::Status TickColumns() {
    v1::FilterColumnsRequest request;
    for (std::size_t i = 0; !named_ && i < traffic_.size(); ++i) {
      request.add_vehicle_ids("v" + std::to_string(i));
    }
    named_ = true;
    request.set_want_diagnostics(true);
    request.add_time_s(traffic_.time_s());
    request.mutable_speed_mps()->Add(traffic_.speed_mps.begin(), traffic_.speed_mps.end());
    request.mutable_gap_m()->Add(traffic_.gap_m.begin(), traffic_.gap_m.end());
    const auto answer = fleet.FilterColumns(request);
    if (!answer.ok()) return answer.status();
    answers.push_back(answer->SerializeAsString());
    traffic_.Advance([&](std::size_t i) { return answer->accel_mps2(static_cast<int>(i)); });
    return absl::OkStatus();
  }

  int seed_;
  bench::Traffic traffic_;
  int ticks_ = 0;
  bool named_ = false;
};

}  // namespace safegap::testing

#endif  // SAFEGAP_TESTS_CLIENT_CPP_FAILOVER_FLEET_RUN_H_
