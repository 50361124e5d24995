#include "safegap/core/config.h"

#include <algorithm>
#include <array>
#include <string>

#include "safegap/core/state.h"

namespace safegap {
namespace {

using voids::kEdge, voids::kFloor, voids::kLead, voids::kLeadHigh, voids::kModel, voids::kMotion,
    voids::kNothing, voids::kOldSpeeds, voids::kPlant, voids::kProof;

#define SAFEGAP_FIELD(name, usual, min, max, when_lowered, when_raised) \
  ConfigField{#name, &Config::name, min, max, when_lowered, when_raised},
constexpr std::array kFields = {SAFEGAP_CONFIG_FIELDS(SAFEGAP_FIELD)};
#undef SAFEGAP_FIELD

}  // namespace

absl::Status ConfigField::Check(double value) const {
  const std::optional<Fault> fault = Range{name, min, max}.Check(value);
  return fault ? absl::InvalidArgumentError(fault->message) : absl::OkStatus();
}

Config PresetConfig(Preset preset, Policy policy) {
  Config c{.policy = policy};
  if (preset == Preset::kTruck) return c;
  c.time_headway_s = 1;
  c.standstill_gap_m = 2;
  c.drag_per_m = 0.00026;  // 1.5 t, with a drag area of 0.65 m²
  c.rolling_resistance = 0.012;
  c.max_accel_mps2 = 2.6;
  c.max_brake_mps2 = 6;
  c.disturbance_rate_bound_mps2 = 0.5379;  // the truck's roads, at half its headway
  // In dense traffic, each metre of comfort costs a car 1 m/s.
  c.floor_reserve_m = 0.2;
  if (policy == Policy::kGuarded) c.sigma_mps = 0;
  return c;
}

bool SameConfig(const Config& a, const Config& b) {
  return a.policy == b.policy && a.net_acceleration == b.net_acceleration &&
         a.integrator == b.integrator &&
         std::all_of(kFields.begin(), kFields.end(), [&](const ConfigField& field) {
           return Same(a.*field.member, b.*field.member);
         });
}

std::span<const ConfigField> ConfigFields() { return kFields; }

}  // namespace safegap
