#include "client/command/sim/run.h"

#include <algorithm>

#include "absl/strings/str_cat.h"

namespace safegap::sim {

absl::Status CheckRun(const Run& run) {
  constexpr double kLongestS = 1e9;
  if (run.drive == nullptr) return absl::InvalidArgumentError("the run has no drive");
  absl::Status status;
  const auto check = [&](const std::string& name, std::optional<double> value, double min,
                         double max) {
    if (!value || (*value >= min && *value <= max)) return;
    status.Update(absl::InvalidArgumentError(
        absl::StrCat(name, " is ", *value, "; it must be from ", min, " to ", max)));
  };
  check("duration_s", std::min(run.duration_s, run.drive->duration_s()), 0, kLongestS);
  for (const PlantField& field : PlantFields()) {
    check(absl::StrCat("the plant's ", field.name), run.plant.*field.change, field.min, field.max);
  }
  check("the lead speed's latency_s", run.link.latency_s, 0, 1000);
  check("the lead speed's period_s", run.link.period_s, 0, kLongestS);
  check("the lead speed's loss", run.link.loss, 0, 1);
  check("the gap's loss", run.dropouts.loss, 0, 1);
  for (const GapOutage& outage : run.dropouts.outages) {
    check("a gap outage's start_s", outage.start_s, 0, run.drive->duration_s());
    check("a gap outage's duration_s", outage.duration_s, 0, kLongestS);
  }
  check("set_speed_mps", run.set_speed_mps, 0, 100);
  check("start_margin_m", run.start_margin_m, -1e3, 1e6);
  check("start_gap_m", run.start_gap_m, 0, 1e6);
  check("start_speed_mps", run.start_speed_mps, 0, 100);
  check("vehicles", run.vehicles, 1, 1e5);
  check("stagger_s", run.stagger_s, 0, 1000);
  check("settling_s", run.settling_s, 0, kLongestS);
  for (const CutIn& cut_in : run.cut_ins) {
    check("a cut-in's time_s", cut_in.time_s, 0, run.drive->duration_s());
    check("a cut-in's gap_m", cut_in.gap_m, 0, 1e6);
    check("a cut-in's speed_mps", cut_in.speed_mps, 0, 100);
  }
  check("the number of stop lines", static_cast<double>(run.stop_lines.size()), 0, 16);
  for (const StopLine& line : run.stop_lines) {
    check("a stop line's start_s", line.start_s, 0, run.drive->duration_s());
    check("a stop line's duration_s", line.duration_s, 0, kLongestS);
    check("a stop line's gap_m", line.gap_m, 0, 1e6);
    check("a stop line's standstill_gap_m", line.standstill_gap_m, 0, 1000);
  }
  for (const Override& takeover : run.overrides) {
    check("an override's start_s", takeover.start_s, 0, run.drive->duration_s());
    check("an override's duration_s", takeover.duration_s, 0, kLongestS);
    check("an override's accel_mps2", takeover.accel_mps2, -20, 20);
  }
  return status;
}

std::string VehicleId(const Run& run, int vehicle) {
  return run.vehicles == 1 ? run.name : absl::StrCat(run.name, "-", vehicle + 1);
}

Plant PlantOf(const Run& run, const v1::VehicleConfig& in_force) {
  Plant plant;
  for (const PlantField& field : PlantFields()) {
    const auto* declared = v1::VehicleConfig::descriptor()->FindFieldByName(field.declared_as);
    plant.*field.value =
        (run.plant.*field.change)
            .value_or(v1::VehicleConfig::GetReflection()->GetDouble(in_force, declared));
  }
  plant.net_acceleration = run.plant.net_acceleration.value_or(in_force.net_acceleration());
  plant.integrator = run.plant.integrator.value_or(in_force.integrator());
  return plant;
}

}  // namespace safegap::sim
