#include "safegap/core/state.h"

#include <array>
#include <charconv>
#include <cmath>

#include "absl/strings/str_cat.h"

namespace safegap {
namespace {

// Every digit that tells the number from its neighbours, as Unix times need.
std::string Exactly(double value) {
  std::array<char, 32> text{};
  return {text.data(), std::to_chars(text.data(), text.data() + text.size(), value).ptr};
}

struct Reading {
  const Range& range;
  double State<>::*member;
  bool optional;
};

const std::array<Reading, 6> kReadings = {{
    {kTimeRange, &State<>::time_s, false},
    {kSpeedRange, &State<>::speed_mps, false},
    {kGapRange, &State<>::gap_m, true},
    {kNominalRange, &State<>::nominal_accel_mps2, true},
    {kAppliedRange, &State<>::applied_accel_mps2, true},
    {kGradeRange, &State<>::true_grade, true},
}};

}  // namespace

std::optional<Fault> Range::Check(double value) const {
  if (Contains(value)) return std::nullopt;
  return Fault{std::isfinite(value) ? Fault::Kind::kOutOfRange : Fault::Kind::kNotFinite, field,
               absl::StrCat(std::string(field), " is ", IsUnset(value) ? "NaN" : Exactly(value),
                            "; it must be a finite number from ", min, " to ", max)};
}

std::optional<Fault> FindFault(const State<>& state, const State<>& latest, bool lead_changed) {
  constexpr State<> kAbsent;
  std::string_view differs = lead_changed ? "lead_id" : "";
  for (const Reading& reading : kReadings) {
    const double value = state.*reading.member;
    if (!Same(value, latest.*reading.member)) differs = reading.range.field;
    if (reading.optional && Same(value, kAbsent.*reading.member)) continue;
    if (std::optional<Fault> fault = reading.range.Check(value)) return fault;
  }
  if (Follows(state, latest) || differs.empty()) return std::nullopt;
  if (state.time_s < latest.time_s) {
    return Fault{Fault::Kind::kBackInTime, kTimeRange.field,
                 absl::StrCat("time_s is ", Exactly(state.time_s),
                              ", before the vehicle's latest state at ", Exactly(latest.time_s))};
  }
  return Fault{Fault::Kind::kConflictingRepeat, kTimeRange.field,
               absl::StrCat("time_s is ", Exactly(state.time_s),
                            ", the time of the vehicle's latest state, but ", std::string(differs),
                            " differs from it")};
}

}  // namespace safegap
