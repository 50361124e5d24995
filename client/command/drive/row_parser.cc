#include "client/command/drive/row_parser.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/command/drive/text/refusal.h"

namespace safegap::drive {
namespace {

// Hardly a road is steeper, so a larger grade without a unit is more likely in percent.
constexpr double kSteepestUnlabelledGrade = 0.25;
constexpr double kHighestAltitudeM = 9000;

absl::Status BadCell(const Column& column, const std::string& cell, absl::string_view cause) {
  return Refuse("the ", NameOf(column.quantity), " is ", Quoted(cell), ", ", cause);
}

std::string AskForUnit(Quantity quantity) {
  return absl::StrCat("give --", NameOf(quantity), "-unit (", ListUnits(quantity), ")");
}

}  // namespace

absl::StatusOr<std::optional<Row>> RowParser::Parse(const Cells& cells, std::uint64_t line) {
  if (std::all_of(cells.begin(), cells.end(), [](const auto& cell) { return cell.empty(); })) {
    return std::nullopt;
  }
  if (!std::exchange(past_first_row_, true) && HoldsUnits(cells)) {
    SAFEGAP_RETURN_IF_ERROR(TakeUnits(cells));
    return std::nullopt;
  }
  SAFEGAP_RETURN_IF_ERROR(CheckWidth(cells));
  const std::string& speed_cell = cells[header_.speed.index];
  if (IsMissing(speed_cell)) {
    ++missing_rows_;
    return std::nullopt;
  }

  SAFEGAP_ASSIGN_OR_RETURN(const double time_s, ParseTime(cells, line));
  SAFEGAP_ASSIGN_OR_RETURN(const double speed, ParseNumber(header_.speed, speed_cell, line));
  absl::StatusOr<double> road = std::nan("");
  if (header_.road) road = ParseRoad(*header_.road, cells[header_.road->index], line);
  if (!road.ok()) return road.status();
  return Row{line, time_s, header_.speed.unit->ToSi(speed), *road};
}

absl::Status RowParser::CheckWidth(const Cells& cells) const {
  const std::size_t last =
      std::max({header_.time.index, header_.speed.index, header_.road ? header_.road->index : 0});
  std::size_t filled = cells.size();
  while (filled > 0 && cells[filled - 1].empty()) --filled;
  if (last < cells.size() && filled <= header_.width) return absl::OkStatus();
  const bool split_numbers = filled > header_.width && header_.separator == ',';
  return Refuse("the table has ", header_.width, " columns, but this row has ", cells.size(),
                split_numbers ? "; a number with a comma in it needs quotes" : "");
}

bool RowParser::HoldsUnits(const Cells& cells) const {
  if (std::any_of(cells.begin(), cells.end(), [](const auto& c) { return BeginsAsNumber(c); })) {
    return false;
  }
  return header_.speed.index < cells.size() &&
         FindUnit(Quantity::kSpeed, cells[header_.speed.index]) != nullptr;
}

absl::Status RowParser::TakeUnits(const Cells& cells) {
  for (Column* column : {&header_.time, &header_.speed, header_.road ? &*header_.road : nullptr}) {
    if (column == nullptr || column->index >= cells.size()) continue;
    const std::string& cell = cells[column->index];
    if (column->unit_source == UnitSource::kFlag || Squash(cell).empty()) continue;
    const Unit* unit = FindUnit(column->quantity, cell);
    if (column->unit_source == UnitSource::kHeader && unit != column->unit) {
      return Refuse("the unit of ", column->Label(), " is given again, as ", Quoted(cell), "; ",
                    AskForUnit(column->quantity));
    }
    column->unit = unit;
    column->unit_source = UnitSource::kHeader;
    if (unit == nullptr) column->unknown_unit = cell;
  }
  return absl::OkStatus();
}

absl::Status RowParser::AssumeUnit(Column& column) const {
  if (!column.unknown_unit.empty()) {
    return Refuse(Quoted(column.unknown_unit), " does not settle the unit of ", column.Label(),
                  "; ", AskForUnit(column.quantity));
  }
  // Times and grades are checked against what these units allow. Nothing can check a speed.
  if (column.quantity == Quantity::kTime) column.unit = FindUnit(column.quantity, "s");
  if (column.quantity == Quantity::kGrade) column.unit = FindUnit(column.quantity, "ratio");
  if (column.quantity == Quantity::kAltitude && header_.speed.unit->multiplier == 1) {
    column.unit = FindUnit(column.quantity, "m");  // beside m/s or km/h
  }
  if (column.unit != nullptr) return absl::OkStatus();
  return Refuse("nothing says what unit ", column.Label(), " is in; ", AskForUnit(column.quantity));
}

absl::StatusOr<double> RowParser::ParseNumber(Column& column, const std::string& cell,
                                              std::uint64_t line) {
  const absl::StatusOr<NumberParser::Number> number = numbers_.Parse(cell, line);
  if (!number.ok()) return BadCell(column, cell, number.status().message());
  if (!number->suffix.empty()) {
    const Unit* unit = FindUnit(column.quantity, number->suffix);
    if (unit == nullptr || number->suffix.find_first_of("-+()") != absl::string_view::npos) {
      return BadCell(column, cell, "which is not a number");
    }
    if (column.unit == nullptr) {
      column.unit = unit;
      column.unit_source = UnitSource::kCells;
    }
    if (unit != column.unit) {
      return BadCell(column, cell, absl::StrCat("but the column's unit is ", column.unit->name));
    }
  } else if (column.unit == nullptr) {
    SAFEGAP_RETURN_IF_ERROR(AssumeUnit(column));
  } else if (column.unit_source == UnitSource::kCells && number->value != 0) {
    return BadCell(column, cell, "without the unit that the cells above it have");
  }
  return number->value;
}

absl::StatusOr<double> RowParser::ParseTime(const Cells& cells, std::uint64_t line) {
  Column& column = header_.time;
  std::string cell = cells[column.index];
  if (IsMissing(cell)) return Refuse("the row has a speed but no time");
  if (!has_stamps_) has_stamps_ = absl::StrContains(cell, ':');
  if (*has_stamps_) {
    const bool lacks_date = cell.find(':') <= 2;
    if (lacks_date && header_.date && *header_.date < cells.size()) {
      cell = absl::StrCat(cells[*header_.date], " ", cell);
    }
    absl::StatusOr<double> time_s = stamps_.Parse(cell);
    if (!time_s.ok()) return BadCell(column, cell, time_s.status().message());
    return time_s;
  }
  SAFEGAP_ASSIGN_OR_RETURN(const double time, ParseNumber(column, cell, line));
  if (!first_time_) first_time_ = time;
  return column.unit->ToSi(time - *first_time_);
}

absl::StatusOr<double> RowParser::ParseRoad(Column& column, const std::string& cell,
                                            std::uint64_t line) {
  if (IsMissing(cell)) return std::nan("");
  SAFEGAP_ASSIGN_OR_RETURN(const double number, ParseNumber(column, cell, line));
  const double value = column.unit->ToSi(number);
  if (column.quantity == Quantity::kAltitude) {
    if (std::abs(value) > kHighestAltitudeM) return BadCell(column, cell, "where no road lies");
  } else if (column.unit_source == UnitSource::kAssumed &&
             std::abs(value) > kSteepestUnlabelledGrade) {
    return BadCell(column, cell,
                   absl::StrCat("which is too steep for rise over run and may be percent; ",
                                AskForUnit(column.quantity)));
  }
  return value;
}

absl::StatusOr<Layout> RowParser::Finish() const {
  SAFEGAP_RETURN_IF_ERROR(numbers_.Finish(header_.separator));
  Layout layout{
      "",           header_.separator, numbers_.decimal_mark(), header_.line, {}, missing_rows_,
      header_.notes};
  const auto take = [&](const Column& column) {
    layout.columns.push_back({column.quantity, column.index + 1, column.heading,
                              column.unit != nullptr ? column.unit->name : "", column.unit_source});
  };
  take(header_.time);
  if (has_stamps_.value_or(false)) {
    layout.columns.back().unit = "stamps";
    layout.columns.back().unit_source = UnitSource::kCells;
  }
  take(header_.speed);
  if (header_.road) take(*header_.road);
  return layout;
}

}  // namespace safegap::drive
