// What to simulate: a drive, the trucks that follow its lead, and what befalls them.

#ifndef SAFEGAP_CLIENT_COMMAND_SIM_RUN_H_
#define SAFEGAP_CLIENT_COMMAND_SIM_RUN_H_

#include <cstdint>
#include <limits>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "client/command/drive/drive.h"
#include "client/command/sim/plant.h"
#include "safegap/v1/config.pb.h"

namespace safegap::sim {

// Another lead takes the place of the present one, at the first sample from `time_s` on.
struct CutIn {
  double time_s = 0;
  double gap_m = 0;
  // Its speed at first; unset: the drive's. It takes up the drive's at 1 m/s².
  std::optional<double> speed_mps;
  // Whether lead_id tells the filter.
  bool announced = true;
};

// A line that must not be crossed for a while, as at a red light. It is reported as an obstacle.
struct StopLine {
  double start_s = 0;
  double duration_s = 0;
  double gap_m = 0;  // at the first sample from `start_s` on
  double standstill_gap_m = 0.5;
};

// The driver sets u, in place of the commands that reach the actuators. The filter is told.
struct Override {
  double start_s = 0;
  double duration_s = 0;
  double accel_mps2 = 0;
};

// How the lead's speed reaches a truck. It is read at a sample and arrives at a sample.
struct LeadLink {
  double latency_s = 0;
  double period_s = 0;  // 0: at every sample
  double loss = 0;      // the share of readings that never arrive
};

// No gap is measured for a while.
struct GapOutage {
  double start_s = 0;
  double duration_s = 0;
};

// Which gap readings never come. The lead is still there, and lead_id still names it.
struct GapDropouts {
  bool any() const { return loss > 0 || !outages.empty(); }

  double loss = 0;  // the share of readings that are lost, each by itself
  std::vector<GapOutage> outages;
};

struct Run {
  // Names its vehicles, so it must differ from those of the runs beside it.
  std::string name;
  std::shared_ptr<const drive::Drive> drive;
  // The run ends here, or with the drive.
  double duration_s = std::numeric_limits<double>::infinity();

  // What the filter is told, and where the truth differs from the config in force.
  v1::VehicleConfig config;
  PlantChanges plant;
  LeadLink link;
  GapDropouts dropouts;

  // The nominal is a cruise control that ignores the lead.
  double set_speed_mps = 40;
  double start_margin_m = 10.15;
  std::optional<double> start_gap_m;      // in place of start_margin_m
  std::optional<double> start_speed_mps;  // unset: the lead's

  int vehicles = 1;
  // In a platoon each truck leads the next. Otherwise each has a lead of its own, and sets off
  // `stagger_s` after the one before.
  bool platoon = false;
  double stagger_s = 0;
  // Speed dips count from this time on.
  double settling_s = 0;

  // These befall each truck that follows the drive's lead: in a platoon, the first.
  std::vector<CutIn> cut_ins;
  std::vector<StopLine> stop_lines;
  std::vector<Override> overrides;

  // Runs with the same seed meet the same noise and loss, vehicle by vehicle.
  std::uint32_t seed = 1;
};

// INVALID_ARGUMENT names a value that is out of range. The config is the server's to check.
absl::Status CheckRun(const Run& run);

// The run's name, with the vehicle's number from 1 if it has several. `vehicle` counts from 0.
std::string VehicleId(const Run& run, int vehicle);

// The truth: the config in force, with the run's changes.
Plant PlantOf(const Run& run, const v1::VehicleConfig& in_force);

}  // namespace safegap::sim

#endif  // SAFEGAP_CLIENT_COMMAND_SIM_RUN_H_
