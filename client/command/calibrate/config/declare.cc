#include "client/command/calibrate/config/declare.h"

#include <algorithm>
#include <cmath>

#include "client/command/calibrate/config/actuators.h"
#include "client/command/calibrate/config/rounding.h"
#include "safegap/core/road.h"

namespace safegap::calibrate {
namespace {

// For what the model itself has wrong, and for the rounding of the config's numbers.
constexpr double kLeastPushMps2 = 0.03;
// What was measured is the least push that explains the readings, or a mere deviation.
constexpr double kPushMargin = 1.5;
// For a grade or a lead's acceleration that went beyond the declared one.
constexpr double kExtremeMargin = 1.15;
// For uneven steps, the longest of which may be yet to come.
constexpr double kPeriodMargin = 1.05;

void DeclareTiming(const Findings& findings, Config& config) {
  const Timing& timing = findings.timing;
  config.integrator = findings.integration.integrator;
  if (config.integrator != Integrator::kContinuous) {
    config.control_period_s = Rounded(timing.usual_step_s, 6);
    return;
  }
  const double longest_s = timing.longest_step_s * (timing.on_grid ? 1 : kPeriodMargin);
  config.control_period_s = std::max(config.control_period_s, RoundedUp(longest_s, 3));
}

// `measured` has its margin, and is about twice the least that the readings prove.
void CoverNoise(const std::optional<double>& measured, bool is_stated, double& declared) {
  // Below this, the filter's own millimetre of slack covers it.
  constexpr double kNoNoise = 2e-4;
  if (!measured || *measured < kNoNoise || (is_stated && declared >= *measured / 2)) return;
  declared = std::max(declared, RoundedUp(*measured, 3));
}

void CoverExtreme(const std::optional<double>& seen, int decimals, double& declared) {
  constexpr double kSameShare = 1.002;
  if (seen && *seen > kSameShare * declared) declared = RoundedUp(kExtremeMargin * *seen, decimals);
}

void DeclareDrag(const Plant& plant, Config& config) {
  config.net_acceleration = plant.net;
  if (plant.net || !plant.drag_per_m || plant.drag_per_m->low == config.drag_per_m) return;
  // Drag that is not there is braking that the floor counts on. More than declared looks like a
  // climb, and fades as slowly as one.
  config.drag_per_m = RoundedDown(std::max(plant.drag_per_m->low, 0.0), 6);
}

}  // namespace

Config Declare(const Findings& findings, const Prior& prior) {
  const Plant& plant = findings.plant;
  const v1::VehicleConfig& stated = prior.stated;
  Config config = prior.config;
  DeclareTiming(findings, config);
  DeclareDrag(plant, config);

  const double push_mps2 = kLeastPushMps2 + kPushMargin * plant.leftover.push_mps2 +
                           DeclareActuators(plant, prior, config);
  config.accel_tolerance_mps2 = std::max(config.accel_tolerance_mps2, RoundedUp(push_mps2, 2));

  CoverNoise(plant.leftover.speed_noise_mps, stated.has_speed_noise_mps(), config.speed_noise_mps);
  CoverNoise(findings.lead.gap_noise_m, stated.has_gap_noise_m(), config.gap_noise_m);
  CoverNoise(findings.lead.speed_noise_mps, stated.has_lead_speed_noise_mps(),
             config.lead_speed_noise_mps);
  if (const double allowance_m = StepAllowanceM(findings); allowance_m > 0) {
    config.gap_noise_m = RoundedUp(config.gap_noise_m + allowance_m, 3);
    config.standstill_gap_m = RoundedUp(config.standstill_gap_m + allowance_m, 3);
  }

  CoverExtreme(findings.lead.brake_mps2, 1, config.lead_max_brake_mps2);
  CoverExtreme(findings.lead.accel_mps2, 1, config.lead_max_accel_mps2);
  if (!plant.net) CoverExtreme(SteepestGrade(plant, config), 3, config.max_grade);
  // A first bound that was chosen for the old roads may not hold on these.
  if (config.max_grade != prior.config.max_grade ||
      config.net_acceleration != prior.config.net_acceleration) {
    config.initial_estimate_mps = config.initial_error_bound_mps = kUnset;
  }
  return config;
}

double StepAllowanceM(const Findings& findings) {
  constexpr double kMotorwayMps = 35;
  // The floor keeps a millimetre anyway, and the alarms allow a centimetre.
  constexpr double kNoAllowanceM = 1e-3;
  const double allowance_m =
      findings.integration.drift_s * std::max(findings.plant.top_speed_mps, kMotorwayMps);
  return allowance_m > kNoAllowanceM ? RoundedUp(allowance_m, 3) : 0;
}

double SteepestGrade(const Plant& plant, const Config& config) {
  const Leftover& left = plant.leftover;
  const auto grade = [&](double resistance_mps2) {
    return GradeOfResistance(resistance_mps2, config.rolling_resistance);
  };
  return std::max({grade(left.most_resistance_mps2 - left.push_mps2),
                   -grade(left.least_resistance_mps2 + left.push_mps2), 0.0});
}

}  // namespace safegap::calibrate
