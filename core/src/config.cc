#include "safegap/core/config.h"

#include <algorithm>
#include <array>
#include <string>

#include "safegap/core/state.h"

namespace safegap {
namespace {

using voids::kFloor, voids::kLead, voids::kLeadHigh, voids::kModel, voids::kMotion, voids::kNothing,
    voids::kOldSpeeds, voids::kPlant, voids::kProof;

#define SAFEGAP_FIELD(name, usual, min, max, when_lowered, when_raised) \
  ConfigField{#name, &Config::name, min, max, when_lowered, when_raised},
constexpr std::array kFields = {SAFEGAP_CONFIG_FIELDS(SAFEGAP_FIELD)};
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
