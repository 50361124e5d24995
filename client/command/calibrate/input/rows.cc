#include "client/command/calibrate/input/rows.h"

#include <algorithm>

#include "absl/strings/match.h"
#include "base/status_macros.h"
#include "client/command/drive/text/refusal.h"
#include "safegap/core/state.h"

namespace safegap::calibrate {
namespace {

// No tyre gives a tenth of it, so a larger number is something else.
constexpr Range kCommandRange{"command", -100, 100};
// Unix time in ms, read as s, is still a time. The steps then show the mistake.
constexpr Range kAnyTime{"time", -1e18, 1e18};

struct NumberColumn {
  Role role;
  double Sample::*member;
  const Range& range;
};

constexpr NumberColumn kNumberColumns[] = {{kTime, &Sample::time_s, kAnyTime},
                                           {kSpeed, &Sample::speed_mps, kSpeedRange},
                                           {kCommand, &Sample::command_mps2, kCommandRange},
                                           {kGap, &Sample::gap_m, kGapRange},
                                           {kLeadSpeed, &Sample::lead_speed_mps, kSpeedRange},
                                           {kLeadSpeedTime, &Sample::lead_speed_time_s, kAnyTime},
                                           {kApplied, &Sample::applied_mps2, kCommandRange},
                                           {kFallback, &Sample::fallback_mps2, kCommandRange}};

}  // namespace

absl::StatusOr<std::optional<Sample>> SampleParser::Parse(const drive::Cells& cells,
                                                          std::uint64_t line) {
  const auto last_filled = std::find_if(cells.rbegin(), cells.rend(),
                                        [](const std::string& cell) { return !cell.empty(); });
  const auto filled = static_cast<std::size_t>(cells.rend() - last_filled);
  if (filled == 0) return std::nullopt;
  const bool too_few = std::ranges::any_of(
      header_.columns, [&](const auto& column) { return column && column->index >= cells.size(); });
  if (too_few || filled > header_.width) {
    return drive::Refuse("the header has ", header_.width, " cells, but this row has ",
                         cells.size());
  }
  if (std::exchange(at_first_row_, false)) {
    SAFEGAP_ASSIGN_OR_RETURN(const bool held_units, TakeUnits(cells));
    if (held_units) return std::nullopt;
  }
  Sample sample;
  SAFEGAP_ASSIGN_OR_RETURN(sample.fallback_mps2, Number(cells, kFallback, line));
  const bool refused = !IsUnset(sample.fallback_mps2);
  for (const auto& [role, member, range] : kNumberColumns) {
    const absl::StatusOr<double> value = Number(cells, role, line);
    if (value.ok() && (IsUnset(*value) || range.Contains(*value))) {
      sample.*member = *value;
    } else if (refused) {
      sample.*member = kUnset;  // That may be why it was refused.
    } else {
      return drive::Refuse("the ", NameOf(role), " is ", drive::Quoted(Text(cells, role)), ", ",
                           value.ok() ? absl::StrCat("which is not from ", range.min, " to ",
                                                     range.max, " in SI units")
                                      : std::string(value.status().message()));
    }
  }
  if (IsUnset(sample.time_s) && !refused) return drive::Refuse("the row has no time");
  if (IsUnset(sample.lead_speed_time_s)) sample.lead_speed_time_s = sample.time_s;
  return sample;
}

std::string SampleParser::Text(const drive::Cells& cells, Role role) const {
  const std::optional<TableColumn>& column = header_.columns[role];
  return column ? cells[column->index] : "";
}

absl::StatusOr<bool> SampleParser::TakeUnits(const drive::Cells& cells) {
  if (!ScaleOf(kSpeed, Text(cells, kSpeed)) && !ScaleOf(kTime, Text(cells, kTime))) return false;
  for (const NumberColumn& number : kNumberColumns) {
    std::optional<TableColumn>& column = header_.columns[number.role];
    if (!column || drive::Squash(cells[column->index]).empty()) continue;
    const std::optional<double> scale = ScaleOf(number.role, cells[column->index]);
    if (!scale || (column->scale && column->scale != scale)) {
      return drive::Refuse(drive::Quoted(cells[column->index]), " cannot be the unit of ",
                           drive::Quoted(column->heading));
    }
    column->scale = scale;
  }
  return true;
}

absl::StatusOr<double> SampleParser::Number(const drive::Cells& cells, Role role,
                                            std::uint64_t line) {
  std::optional<TableColumn>& column = header_.columns[role];
  if (!column) return kUnset;
  const std::string& cell = cells[column->index];
  if (drive::IsMissing(cell) || (role == kGap && absl::StartsWithIgnoreCase(cell, "inf"))) {
    return kUnset;
  }
  if ((role == kTime || role == kLeadSpeedTime) && absl::StrContains(cell, ':')) {
    column->scale = 1;
    return stamps_.Parse(cell);
  }
  SAFEGAP_ASSIGN_OR_RETURN(const drive::NumberParser::Number number, numbers_.Parse(cell, line));
  if (!number.suffix.empty()) {
    const std::optional<double> scale = ScaleOf(role, number.suffix);
    if (!scale || number.suffix.find_first_of("-+()") != absl::string_view::npos) {
      return drive::Refuse("which is not a number");
    }
    if (column->scale && column->scale != scale)
      return drive::Refuse("but its column's unit differs");
    column->scale = scale;
  }
  // A lead speed or its time with no unit of its own has that of the vehicle's.
  const Role like = role == kLeadSpeed ? kSpeed : role == kLeadSpeedTime ? kTime : role;
  const std::optional<TableColumn>& other = header_.columns[like];
  return number.value * column->scale.value_or(other ? other->scale.value_or(1) : 1);
}

}  // namespace safegap::calibrate
