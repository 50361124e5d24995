#include "safegap/core/config.h"

#include <algorithm>
#include <array>
#include <string>

#include "safegap/core/state.h"

namespace safegap {
namespace {

using voids::kFloor, voids::kLead, voids::kLeadHigh, voids::kModel, voids::kMotion, voids::kNothing,
    voids::kOldSpeeds, voids::kPlant, voids::kProof;

#define SAFEGAP_FIELD(name, min, max, when_lowered, when_raised) \
  ConfigField { #name, &Config::name, min, max, when_lowered, when_raised }

constexpr std::array kFields = {
    SAFEGAP_FIELD(time_headway_s, 0.1, 10, kModel, kModel | kFloor),
    SAFEGAP_FIELD(standstill_gap_m, 0, 1000, kNothing, kProof | kFloor),
    SAFEGAP_FIELD(drag_per_m, 0, 0.01, kModel, kModel),
    SAFEGAP_FIELD(rolling_resistance, 0, 0.1, kModel, kModel),
    SAFEGAP_FIELD(control_period_s, 0.001, 10, kNothing, kProof),
    SAFEGAP_FIELD(delay_s, 0, 5, kPlant, kPlant),
    SAFEGAP_FIELD(actuator_lag_s, 0, 2, kPlant, kPlant),
    SAFEGAP_FIELD(max_accel_mps2, 0.01, 1e6, kModel, kModel),
    SAFEGAP_FIELD(max_brake_mps2, 0.01, 1e6, kModel, kModel),
    SAFEGAP_FIELD(min_brake_share, 0.05, 1, kPlant, kMotion),
    SAFEGAP_FIELD(min_engine_share, 0.05, 1, kPlant, kMotion),
    SAFEGAP_FIELD(lead_max_brake_mps2, 0.01, 1000, kOldSpeeds, kLead),
    SAFEGAP_FIELD(lead_max_accel_mps2, 0.01, 1000, kOldSpeeds, kLeadHigh),
    SAFEGAP_FIELD(max_grade, 0, 1, kMotion, kModel),
    SAFEGAP_FIELD(disturbance_rate_bound_mps2, 0, 1000, kMotion, kModel),
    SAFEGAP_FIELD(gap_noise_m, 0, 10, kNothing, kLead),
    SAFEGAP_FIELD(speed_noise_mps, 0, 1, kMotion, kModel),
    SAFEGAP_FIELD(lead_speed_noise_mps, 0, 10, kOldSpeeds, kLead),
    SAFEGAP_FIELD(alpha_per_s, 0.001, 100, kNothing, kNothing),
    SAFEGAP_FIELD(alpha_limit_mps, 0.01, 1000, kNothing, kNothing),
    SAFEGAP_FIELD(observer_gain_per_s, 0.001, 1000, kNothing, kNothing),
    SAFEGAP_FIELD(sigma_mps, 0, 1e6, kNothing, kNothing),
    SAFEGAP_FIELD(sigma_fade_per_m, 0, 100, kNothing, kNothing),
    SAFEGAP_FIELD(initial_estimate_mps, -1000, 1000, kModel, kModel),
    SAFEGAP_FIELD(initial_error_bound_mps, 0, 2000, kNothing, kModel),
    SAFEGAP_FIELD(floor_approach_rate_per_s, 0.05, 10, kNothing, kNothing),
    SAFEGAP_FIELD(floor_reserve_m, 0, 100, kNothing, kNothing),
    SAFEGAP_FIELD(max_dropout_s, 0, 60, kNothing, kNothing),
    SAFEGAP_FIELD(cut_in_grace_s, 0, 10, kNothing, kNothing),
};

#undef SAFEGAP_FIELD

}  // namespace

absl::Status ConfigField::Check(double value) const {
  const std::optional<Fault> fault = Range{name, min, max}.Check(value);
  return fault ? absl::InvalidArgumentError(fault->message) : absl::OkStatus();
}

bool SameConfig(const Config& a, const Config& b) {
  return a.policy == b.policy &&
         std::all_of(kFields.begin(), kFields.end(), [&](const ConfigField& field) {
           return Same(a.*field.member, b.*field.member);
         });
}

std::span<const ConfigField> ConfigFields() { return kFields; }

}  // namespace safegap
