// One lead and the trucks behind it.

#ifndef SAFEGAP_CLIENT_COMMAND_SIM_LANE_H_
#define SAFEGAP_CLIENT_COMMAND_SIM_LANE_H_

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "client/command/sim/plant.h"
#include "client/command/sim/run.h"
#include "client/command/sim/sample.h"
#include "client/command/sim/sensors.h"

namespace safegap::sim {

// A stop line that counts.
struct RedLight {
  std::string id;
  double position_m;
  double standstill_gap_m;
  double until_s;
};

// A truck in its lane.
struct Follower {
  Truck truck;
  Sensors sensors;
  GapLosses gap_losses;
  Sample sample;

  // What it tells the filter at this tick, beside the sample's nominal and grade.
  Readings readings;
  std::string lead_id;
  std::optional<double> applied_accel_mps2;
  std::vector<RedLight> lights = {};
  bool lead_in_range = true;  // if not, it reports no lead
};

// Moves a lead along its drive, and its followers by their commands. It knows nothing of the
// filter: each tick the caller calls Sense, writes the answers into the samples, and calls Advance.
class Lane {
 public:
  // Holds the run's vehicles from `first_vehicle` on: all in a platoon, else that one. The run must
  // outlive it.
  Lane(const Run& run, int run_index, int first_vehicle, const v1::VehicleConfig& in_force);

  // The simulation's ticks at which it takes its first and its last sample.
  std::int64_t first_tick() const { return first_tick_; }
  std::int64_t last_tick() const { return last_tick_; }
  // The time that the filter is told.
  double TimeOf(std::int64_t tick) const { return static_cast<double>(tick) * period_s_; }
  std::span<Follower> followers() { return followers_; }

  // Fills in the truth and the readings. Returns whether a lead_id has changed, or come or gone.
  bool Sense(std::int64_t tick);
  // Applies each sample's accel_mps2 and fills in what happens until the next tick.
  void Advance(std::int64_t tick);

 private:
  double Margin(double gap_m, double speed_mps) const;
  bool TakeCutIns();
  void SwitchLights();
  // Lowers the sample's least gap and margin to those toward a follower's lights.
  void MindLights(Follower& follower) const;
  void MoveLead(double time_s);
  std::optional<double> OverrideAt(double time_s) const;

  const Run* run_;
  double period_s_;
  double headway_s_;
  double standstill_gap_m_;
  double drag_per_m_;  // as the cruise control knows it
  Plant plant_;
  double duration_s_;
  std::int64_t first_tick_;
  std::int64_t last_tick_;

  double time_s_ = 0;  // since the lane set off
  drive::Drive::Cursor drive_;
  double lead_position_m_ = 0;
  double lead_speed_mps_;
  // How far ahead of the drive a lead that has cut in is, and how much faster.
  double lead_shift_m_ = 0;
  double lead_excess_mps_ = 0;
  std::vector<CutIn> cut_ins_;  // still to come, the next one last
  int announced_leads_ = 0;
  std::vector<bool> lit_;  // of each stop line: it has begun to count
  double report_applied_until_s_ = -1;
  std::vector<Follower> followers_;
};

}  // namespace safegap::sim

#endif  // SAFEGAP_CLIENT_COMMAND_SIM_LANE_H_
