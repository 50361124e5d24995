#include "client/command/drive/text/stamp_parser.h"

#include <initializer_list>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/strip.h"
#include "client/command/drive/text/refusal.h"

namespace safegap::drive {
namespace {

constexpr std::size_t kLongestStamp = 64;

std::optional<absl::Time> ParseAny(absl::string_view text,
                                   std::initializer_list<const char*> formats) {
  // ParseTime would stop at a NUL, and take "infinite-past" in any format.
  if (absl::StrContains(text, '\0') || absl::StrContains(text, "infinite")) return std::nullopt;
  for (const char* format : formats) {
    if (absl::Time time; absl::ParseTime(format, text, &time, nullptr)) return time;
  }
  return std::nullopt;
}

std::optional<absl::Time> ParseDate(absl::string_view text, bool day_first) {
  if (const auto day = ParseAny(text, {"%E4Y-%m-%d", "%E4Y/%m/%d", "%E4Y.%m.%d", "%d.%m.%E4Y",
                                       "%d %b %E4Y", "%d-%b-%E4Y", "%b %d, %E4Y", "%b %d %E4Y"})) {
    return day;
  }
  return day_first ? ParseAny(text, {"%d/%m/%E4Y", "%d-%m-%E4Y"})
                   : ParseAny(text, {"%m/%d/%E4Y", "%m-%d-%E4Y"});
}

struct Clock {
  absl::Duration since_midnight;  // in UTC, if it has an offset
  bool has_offset;
};

std::optional<Clock> ParseClock(absl::string_view cell, bool has_date) {
  const std::string text = absl::StrReplaceAll(
      cell, {{",", "."}, {"\u202F", " "}, {"UTC+", "+"}, {"UTC-", "-"}, {"UTC", "Z"}});
  std::optional<absl::Time> time = ParseAny(text, {"%H:%M:%E*S", "%I:%M:%E*S %p"});
  // On its own, 12:30 could be minutes and seconds.
  if (!time && has_date) time = ParseAny(text, {"%H:%M", "%I:%M %p"});
  const bool has_offset = !time;
  if (!time) time = ParseAny(text, {"%H:%M:%E*S %Ez"});
  if (!time) return std::nullopt;
  return Clock{*time - absl::UnixEpoch(), has_offset};
}

}  // namespace

StampParser::StampParser(DateOrder order) {
  readings_[0].possible = order != DateOrder::kMonthFirst;
  readings_[1].possible = order != DateOrder::kDayFirst;
}

absl::StatusOr<double> StampParser::Parse(absl::string_view cell) {
  const auto malformed = [] {
    return Refuse("which is no stamp such as 2024-01-31 08:00:00.5 or 08:00:00");
  };
  std::size_t split = cell.find(':');
  if (split == absl::string_view::npos || cell.size() > kLongestStamp) return malformed();
  while (split > 0 && absl::ascii_isdigit(cell[split - 1])) --split;
  absl::string_view date = absl::StripAsciiWhitespace(cell.substr(0, split));
  for (const char* joint : {"T", ",", "_"}) absl::ConsumeSuffix(&date, joint);
  const std::optional<Clock> clock = ParseClock(cell.substr(split), !date.empty());
  if (!clock) return malformed();

  const Shape shape{!date.empty(), clock->has_offset};
  if (shape_.value_or(shape) != shape) {
    return Refuse("but either every stamp has ",
                  shape_->has_date != shape.has_date ? "a date" : "an offset from UTC",
                  " or none has");
  }
  shape_ = shape;
  if (date != date_) ReadDate(date);
  const bool past_midnight = !shape.has_date && clock_ - clock->since_midnight > absl::Hours(23);
  clock_ = clock->since_midnight;

  std::optional<absl::Duration> elapsed;
  for (Reading& reading : readings_) {
    if (!reading.possible) continue;
    if (past_midnight) reading.day += absl::Hours(24);
    const absl::Time time = reading.day + clock_;
    if (!reading.start) reading.start = time;
    if (elapsed && *elapsed != time - *reading.start) {
      return Refuse("where the day or the month could be first; give --date-order dmy or mdy");
    }
    elapsed = time - *reading.start;
  }
  if (!elapsed) return Refuse("whose date is impossible, or not in a form such as 2024-01-31");
  return absl::ToDoubleSeconds(*elapsed);
}

void StampParser::ReadDate(absl::string_view date) {
  date_ = std::string(date);
  for (std::size_t i = 0; i < readings_.size(); ++i) {
    const std::optional<absl::Time> day = ParseDate(date, /*day_first=*/i == 0);
    readings_[i].possible = readings_[i].possible && day;
    if (day) readings_[i].day = *day;
  }
}

}  // namespace safegap::drive
