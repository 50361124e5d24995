#include "client/command/sim/cases.h"

#include <cmath>
#include <limits>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"

namespace safegap::sim {
namespace {

Run RunBehind(const std::string& name, std::vector<drive::DrivePoint> points) {
  Run run;
  run.drive = std::make_shared<drive::Drive>(drive::Drive::Create(name, std::move(points)).value());
  return run;
}

}  // namespace

v1::VehicleConfig ReferenceTruck() {
  v1::VehicleConfig config;
  config.set_delay_s(0.8);
  return config;
}

Case BrakingGrid() {
  constexpr double kBrakesAtS = 70;
  constexpr double kStandsForS = 40;
  Case grid{"braking grid", {}};
  for (const double speed : {10, 15, 20, 25, 30}) {
    for (const double brake : {2, 4, 6}) {
      for (const double grade : {-0.06, -0.03, 0.0, 0.03}) {
        const double stops_s = kBrakesAtS + speed / brake;
        Run run = RunBehind(absl::StrCat(speed, " m/s, ", brake, " m/s², ", 100 * grade, " %"),
                            {{0, speed, grade},
                             {kBrakesAtS, speed, grade},
                             {stops_s, 0, grade},
                             {stops_s + kStandsForS, 0, grade}});
        run.start_margin_m = 60;
        run.set_speed_mps = speed + 3;
        grid.runs.push_back(std::move(run));
      }
    }
  }
  return grid;
}

Case FollowDrive(const std::shared_ptr<const drive::Drive>& drive, double lead_speed_noise_mps) {
  Run run;
  run.drive = drive;
  if (lead_speed_noise_mps == 0) return {drive->name(), {run}};
  run.config.set_lead_speed_noise_mps(lead_speed_noise_mps);
  return {drive->name() + ", noisy", {run}};
}

Case StandingLead() {
  Run run = RunBehind("standing lead", {{0, 0, -0.06}, {90, 0, -0.06}});
  run.start_gap_m = 400;
  run.start_speed_mps = 30;
  run.set_speed_mps = 30;
  return {run.drive->name(), {run}};
}

Case PlatoonDip(double dip_mps, double brake_mps2) {
  constexpr double kCruiseMps = 25;
  constexpr double kGentleMps2 = 0.5;
  constexpr double kBrakesAtS = 300;
  const double slow_s = kBrakesAtS + dip_mps / brake_mps2;
  const double recovered_s = slow_s + 5 + dip_mps / kGentleMps2;
  Run run = RunBehind("platoon of 20", {{0, 0},
                                        {kCruiseMps / kGentleMps2, kCruiseMps},
                                        {kBrakesAtS, kCruiseMps},
                                        {slow_s, kCruiseMps - dip_mps},
                                        {slow_s + 5, kCruiseMps - dip_mps},
                                        {recovered_s, kCruiseMps},
                                        {recovered_s + 120, kCruiseMps}});
  run.vehicles = 20;
  run.platoon = true;
  run.settling_s = kBrakesAtS;
  return {run.drive->name(), {run}};
}

absl::StatusOr<std::vector<TrialResult>> RunTrials(client::Fleet& fleet,
                                                   std::span<const Trial> trials,
                                                   const Watchers& watchers) {
  std::vector<Run> runs;
  for (const Trial& trial : trials) {
    for (const Run& original : trial.tried.runs) {
      Run& run = runs.emplace_back(original);
      run.name = absl::StrCat("run", runs.size());
      run.config = trial.config;
      run.config.MergeFrom(original.config);
    }
  }
  SAFEGAP_ASSIGN_OR_RETURN(const std::vector<RunResult> simulated, Simulate(fleet, runs, watchers));

  std::vector<TrialResult> results;
  auto next = simulated.begin();
  for (const Trial& trial : trials) {
    TrialResult result{{}, std::numeric_limits<double>::quiet_NaN()};
    for (const Run& run : trial.tried.runs) {
      result.total.Merge(next->total);
      if (run.platoon) {
        result.speed_dip_growth =
            std::fmax(result.speed_dip_growth, SpeedDipGrowth(next->vehicles));
      }
      ++next;
    }
    results.push_back(std::move(result));
  }
  return results;
}

}  // namespace safegap::sim
