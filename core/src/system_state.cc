#include "safegap/core/system_state.h"

#include <algorithm>
#include <array>
#include <string>
#include <string_view>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"

namespace safegap {
namespace {

constexpr Range SystemRange(std::string_view field) {
  return {field, -kLargestSystemValue, kLargestSystemValue};
}

struct SystemNumber {
  Range range;
  double SystemState::*member;
  bool optional;
};

constexpr std::array<SystemNumber, 5> kSystemNumbers = {{
    {kTimeRange, &SystemState::time_s, false},
    {SystemRange("margin"), &SystemState::margin, false},
    {SystemRange("lf_h"), &SystemState::lf_h, false},
    {{"model_rate_bound", 0, kLargestSystemValue}, &SystemState::model_rate_bound, true},
    {SystemRange("true_disturbance"), &SystemState::true_disturbance, true},
}};

struct SystemList {
  std::string_view field;
  Vector SystemState::*member;
  bool optional;
  double no_limit;  // the one infinity that an entry may be
};

constexpr std::array<SystemList, 5> kSystemLists = {{
    {"lg_h", &SystemState::lg_h, false, kUnset},
    {"nominal_input", &SystemState::nominal_input, false, kUnset},
    {"min_input", &SystemState::min_input, true, -kInfinity},
    {"max_input", &SystemState::max_input, true, kInfinity},
    {"applied_input", &SystemState::applied_input, true, kUnset},
}};

std::optional<Fault> CheckSystemList(const SystemList& list, const SystemState& state) {
  const Vector& values = state.*list.member;
  const auto fault = [&](Fault::Kind kind, const auto&... words) {
    return Fault{kind, list.field, absl::StrCat(std::string(list.field), words...)};
  };
  if (values.empty()) {
    if (list.optional) return std::nullopt;
    return fault(Fault::Kind::kMissing, " is empty; it needs one entry for each input");
  }
  if (values.size() > kMaxSystemInputs) {
    return fault(Fault::Kind::kOutOfRange, " has ", values.size(), " entries; the most is ",
                 kMaxSystemInputs);
  }
  if (values.size() != state.lg_h.size()) {
    return fault(Fault::Kind::kOutOfRange, " has ", values.size(), " entries, but lg_h has ",
                 state.lg_h.size());
  }
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (values[i] == list.no_limit) continue;
    if (std::optional<Fault> entry = SystemRange(list.field).Check(values[i])) {
      entry->message.insert(list.field.size(), absl::StrCat("[", i, "]"));
      return entry;
    }
  }
  return std::nullopt;
}

std::optional<Fault> CheckSystemValues(const SystemState& state) {
  for (const SystemNumber& number : kSystemNumbers) {
    const double value = state.*number.member;
    if (number.optional && IsUnset(value)) continue;
    if (std::optional<Fault> fault = number.range.Check(value)) return fault;
  }
  for (const SystemList& list : kSystemLists) {
    if (std::optional<Fault> fault = CheckSystemList(list, state)) return fault;
  }
  for (std::size_t i = 0; i < std::min(state.min_input.size(), state.max_input.size()); ++i) {
    if (state.min_input[i] > state.max_input[i]) {
      return Fault{Fault::Kind::kOutOfRange, "min_input",
                   absl::StrCat("min_input[", i, "] is ", state.min_input[i], ", above max_input[",
                                i, "], which is ", state.max_input[i])};
    }
  }
  return std::nullopt;
}

// A field in which the states differ, or nothing.
std::string_view SystemDifference(const SystemState& one, const SystemState& other) {
  for (const SystemNumber& number : kSystemNumbers) {
    if (!Same(one.*number.member, other.*number.member)) return number.range.field;
  }
  for (const SystemList& list : kSystemLists) {
    if (one.*list.member != other.*list.member) return list.field;
  }
  return one.new_barrier != other.new_barrier ? "new_barrier" : "";
}

}  // namespace

std::optional<Fault> FindFault(const SystemState& state, const SystemState& latest) {
  if (std::optional<Fault> fault = CheckSystemValues(state)) return fault;
  if (IsUnset(latest.time_s)) return std::nullopt;
  if (state.time_s < latest.time_s) {
    return Fault{Fault::Kind::kBackInTime, kTimeRange.field,
                 absl::StrFormat("time_s is %.16g, before the system's latest state at %.16g",
                                 state.time_s, latest.time_s)};
  }
  if (state.time_s - latest.time_s < kShortestStepS) {
    const std::string differs(SystemDifference(state, latest));
    if (differs.empty()) return std::nullopt;
    return Fault{
        Fault::Kind::kConflictingRepeat, kTimeRange.field,
        absl::StrFormat(
            "time_s is %.16g, the time of the system's latest state, but %s differs from it",
            state.time_s, differs)};
  }
  if (state.lg_h.size() != latest.lg_h.size() && !state.new_barrier) {
    return Fault{Fault::Kind::kOutOfRange, "lg_h",
                 absl::StrCat("lg_h has ", state.lg_h.size(), " entries, but had ",
                              latest.lg_h.size(), "; set new_barrier to change their number")};
  }
  return std::nullopt;
}

}  // namespace safegap
