// The cases on which policies are compared.

#ifndef SAFEGAP_CLIENT_COMMAND_SIM_CASES_H_
#define SAFEGAP_CLIENT_COMMAND_SIM_CASES_H_

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/command/drive/drive.h"
#include "client/command/sim/simulate.h"

namespace safegap::sim {

// Runs that are summed up together.
struct Case {
  std::string name;
  // What a run's own config sets is laid over the config under test.
  std::vector<Run> runs;
};

// The default config, with a delay of 0.8 s.
v1::VehicleConfig ReferenceTruck();

// 60 runs. The truck starts at h = 60 m and wants 3 m/s more than a lead at 10 to 30 m/s, which
// after 70 s brakes to a stop at 2, 4 or 6 m/s², on a grade of -6, -3, 0 or +3 %.
Case BrakingGrid();

// Behind the drive's lead, whose speed is read with this much noise, which is declared.
Case FollowDrive(const std::shared_ptr<const drive::Drive>& drive, double lead_speed_noise_mps = 0);

// A standing lead, met at 30 m/s from 400 m on a 6 % descent.
Case StandingLead();

// 20 trucks settle at 25 m/s on a flat road. Their lead slows by `dip_mps`, waits 5 s and recovers.
Case PlatoonDip(double dip_mps = 15, double brake_mps2 = 4);

// One case under one config.
struct Trial {
  Case tried;
  v1::VehicleConfig config;
};

struct TrialResult {
  Summary total;
  double speed_dip_growth;  // NaN but for a platoon
};

// Simulates all the trials side by side, and returns a result for each.
absl::StatusOr<std::vector<TrialResult>> RunTrials(client::Fleet& fleet,
                                                   std::span<const Trial> trials,
                                                   const Watchers& watchers = {});

}  // namespace safegap::sim

#endif  // SAFEGAP_CLIENT_COMMAND_SIM_CASES_H_
