#include "safegap/core/config.h"

#include <algorithm>
#include <array>
#include <string>

#include "safegap/core/state.h"

namespace safegap {
namespace {

#define SAFEGAP_FIELD(name, min, max) \
  ConfigField { #name, &Config::name, min, max }

constexpr std::array kFields = {
    SAFEGAP_FIELD(time_headway_s, 0.1, 10),
    SAFEGAP_FIELD(standstill_gap_m, 0, 1000),
    SAFEGAP_FIELD(drag_per_m, 0, 0.01),
    SAFEGAP_FIELD(rolling_resistance, 0, 0.1),
    SAFEGAP_FIELD(control_period_s, 0.001, 10),
    SAFEGAP_FIELD(delay_s, 0, 5),
    SAFEGAP_FIELD(actuator_lag_s, 0, 2),
    SAFEGAP_FIELD(max_accel_mps2, 0.01, 1e6),
    SAFEGAP_FIELD(max_brake_mps2, 0.01, 1e6),
    SAFEGAP_FIELD(min_brake_share, 0.05, 1),
    SAFEGAP_FIELD(min_engine_share, 0.05, 1),
    SAFEGAP_FIELD(lead_max_brake_mps2, 0.01, 1000),
    SAFEGAP_FIELD(lead_max_accel_mps2, 0.01, 1000),
    SAFEGAP_FIELD(max_grade, 0, 1),
    SAFEGAP_FIELD(disturbance_rate_bound_mps2, 0, 1000),
    SAFEGAP_FIELD(gap_noise_m, 0, 10),
    SAFEGAP_FIELD(speed_noise_mps, 0, 1),
    SAFEGAP_FIELD(lead_speed_noise_mps, 0, 10),
    SAFEGAP_FIELD(alpha_per_s, 0.001, 100),
    SAFEGAP_FIELD(alpha_limit_mps, 0.01, 1000),
    SAFEGAP_FIELD(observer_gain_per_s, 0.001, 1000),
    SAFEGAP_FIELD(sigma_mps, 0, 1e6),
    SAFEGAP_FIELD(sigma_fade_per_m, 0, 100),
    SAFEGAP_FIELD(initial_estimate_mps, -1000, 1000),
    SAFEGAP_FIELD(initial_error_bound_mps, 0, 2000),
    SAFEGAP_FIELD(floor_approach_rate_per_s, 0.05, 10),
    SAFEGAP_FIELD(floor_reserve_m, 0, 100),
    SAFEGAP_FIELD(max_dropout_s, 0, 60),
    SAFEGAP_FIELD(cut_in_grace_s, 0, 10),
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
