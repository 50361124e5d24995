#include "client/command/calibrate/calibrate.h"

#include <algorithm>

#include "base/status_macros.h"
#include "client/command/calibrate/config/declare.h"
#include "client/command/calibrate/config/rehearsal.h"

namespace safegap::calibrate {
namespace {

std::vector<Measured> ListMeasured(const Plant& plant) {
  std::vector<Measured> measured;
  const auto add = [&](const char* field, const std::optional<Estimate>& estimate) {
    if (!estimate || estimate->reach() == 0) return;  // It was held, and not measured.
    measured.push_back({field,
                        {.low = std::max(estimate->low, 0.0),
                         .best = std::max(estimate->best, 0.0),
                         .high = std::max(estimate->high, 0.0)}});
  };
  const double delay_s = plant.reaction_s.best - plant.lag_s.best;
  add("delay_s", Estimate{.low = plant.reaction_s.low - plant.lag_s.high,
                          .best = delay_s,
                          .high = plant.reaction_s.high - plant.lag_s.low});
  add("actuator_lag_s", plant.lag_s);
  if (!plant.net) add("drag_per_m", plant.drag_per_m);
  add("min_brake_share", plant.brake_share);
  add("min_engine_share", plant.engine_share);
  add("max_brake_mps2", plant.brake_mps2.found);
  add("max_accel_mps2", plant.engine_mps2.found);
  add("max_jerk_mps3", plant.jerk_mps3.found);
  add("max_power_w_per_kg", plant.power_w_per_kg.found);
  return measured;
}

}  // namespace

absl::StatusOr<Calibration> Calibrate(const Log& log, const v1::VehicleConfig& stated) {
  SAFEGAP_ASSIGN_OR_RETURN(const Prior prior, MakePrior(log.declared, stated));
  SAFEGAP_ASSIGN_OR_RETURN(const Findings findings, Study(log, prior));
  SAFEGAP_ASSIGN_OR_RETURN(const Config config,
                           WidenUntilQuiet(Declare(findings, prior), findings.trials));
  Calibration calibration{.config = ToMessage(config, prior.preset),
                          .declared = ToMessage(prior.config, prior.preset),
                          .measured = ListMeasured(findings.plant),
                          .unknown = ListUnknowns(findings, config),
                          .warnings = log.warnings,
                          .vehicles_agree = findings.vehicles_agree};
  std::ranges::move(ListWarnings(findings, prior, config),
                    std::back_inserter(calibration.warnings));
  for (const Trial& trial : findings.trials) {
    for (const auto [first, last] : trial.stretches) calibration.fitted_steps += last - first;
  }
  return calibration;
}

}  // namespace safegap::calibrate
