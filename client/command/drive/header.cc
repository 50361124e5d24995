#include "client/command/drive/header.h"

#include <algorithm>
#include <utility>

#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/command/drive/text/number_parser.h"
#include "client/command/drive/text/refusal.h"

namespace safegap::drive {
namespace {

constexpr std::uint64_t kMostTitleLines = 1000;
// A comma comes last, since it also stands within headings such as "Speed, mph".
constexpr const char* kUsualSeparators = "\t;|,";

std::optional<std::size_t> IndexOfNumber(const std::string& wish) {
  std::size_t number = 0;
  return absl::SimpleAtoi(wish, &number) && number > 0 ? std::optional(number - 1) : std::nullopt;
}

bool MentionsRoad(const std::string& heading) {
  constexpr const char* kStems[] = {"grad", "slope", "incl", "alt", "elev", "height", "pitch"};
  const std::string squashed = Squash(heading);
  return std::any_of(std::begin(kStems), std::end(kStems),
                     [&](const char* stem) { return absl::StrContains(squashed, stem); });
}

absl::Status CheckOptions(const ReadOptions& options) {
  for (const Quantity quantity : kQuantities) {
    const std::string& unit = options[quantity].unit;
    if (!unit.empty() && FindUnit(quantity, unit) == nullptr) {
      return Refuse("--", NameOf(quantity), "-unit is ", Quoted(unit), "; it must be one of ",
                    ListUnits(quantity));
    }
  }
  if (options.flat + !options[Quantity::kGrade].column.empty() +
          !options[Quantity::kAltitude].column.empty() >
      1) {
    return Refuse("give only one of --grade-column, --altitude-column and --flat");
  }
  return absl::OkStatus();
}

// One record, cut at one separator, as a candidate for the header.
// The cells and the options must outlive it.
class HeaderCandidate {
 public:
  HeaderCandidate(const Cells& cells, const ReadOptions& options)
      : cells_(cells), options_(options) {}

  // Whether time and speed are given by number, and this record has values there.
  bool IsData() const {
    const auto has_value = [&](const std::string& wish) {
      const std::optional<std::size_t> index = IndexOfNumber(wish);
      return index && *index < cells_.size() && BeginsAsNumber(cells_[*index]);
    };
    return has_value(options_[Quantity::kTime].column) &&
           has_value(options_[Quantity::kSpeed].column);
  }

  bool Names(Quantity quantity) const { return !Find(quantity).empty(); }

  // Why it is not the header, given that it does not name the quantity.
  absl::Status Lacks(Quantity quantity) const {
    const std::string& wish = options_[quantity].column;
    std::string found;
    for (std::size_t i = 0; i < cells_.size() && found.size() < 200; ++i) {
      absl::StrAppend(&found, i > 0 ? ", " : "", Quoted(cells_[i]));
    }
    if (!wish.empty()) {
      return Refuse("--", NameOf(quantity), "-column is ", Quoted(wish),
                    ", but there is no such column among ", found);
    }
    return Refuse("no column holds the ", NameOf(quantity), " among ", found,
                  "; give its name or number with --", NameOf(quantity), "-column");
  }

  absl::StatusOr<Header> Choose(bool open_acc) {
    header_.width = cells_.size();
    SAFEGAP_RETURN_IF_ERROR(Take(Quantity::kTime, header_.time));
    SAFEGAP_RETURN_IF_ERROR(Take(Quantity::kSpeed, header_.speed));
    if (!options_.flat) SAFEGAP_RETURN_IF_ERROR(TakeRoad());
    const auto is_road = [&](const Column& c) {
      return header_.road && header_.road->index == c.index;
    };
    if (header_.time.index == header_.speed.index || is_road(header_.time) ||
        is_road(header_.speed)) {
      return Refuse("one column cannot hold two quantities");
    }
    if (const auto date = IndexOf("date"); date != header_.time.index) header_.date = date;

    const std::string& vehicle = header_.speed.vehicle;
    if (!vehicle.empty() && (open_acc || (IndexOf("e" + vehicle) && IndexOf("n" + vehicle)))) {
      TakeOpenAccUnit(header_.time, "s");
      TakeOpenAccUnit(header_.speed, "m/s");
      if (header_.road) TakeOpenAccUnit(*header_.road, "m");
    }
    return header_;
  }

 private:
  static void TakeOpenAccUnit(Column& column, const char* unit) {
    if (column.unit != nullptr || !column.unknown_unit.empty()) return;
    column.unit = FindUnit(column.quantity, unit);
    if (column.unit != nullptr) column.unit_source = UnitSource::kOpenAcc;
  }

  std::optional<std::size_t> IndexOf(const std::string& squashed) const {
    for (std::size_t i = 0; i < cells_.size(); ++i) {
      if (Squash(cells_[i]) == squashed) return i;
    }
    return std::nullopt;
  }

  Column ColumnAt(Quantity quantity, std::size_t index) const {
    const std::string heading = IsData() ? "" : cells_[index];
    const Heading read = ReadHeading(quantity, heading);
    Column column{quantity,         index, heading, read.vehicle, read.unit, UnitSource::kAssumed,
                  read.unknown_unit};
    if (read.unit != nullptr) column.unit_source = UnitSource::kHeader;
    if (const std::string& unit = options_[quantity].unit; !unit.empty()) {
      column.unit = FindUnit(quantity, unit);
      column.unit_source = UnitSource::kFlag;
    }
    return column;
  }

  template <class Predicate>
  std::vector<Column> Where(Quantity quantity, const Predicate& fits) const {
    std::vector<Column> columns;
    for (std::size_t i = 0; i < cells_.size(); ++i) {
      if (!cells_[i].empty() && fits(cells_[i])) columns.push_back(ColumnAt(quantity, i));
    }
    return columns;
  }

  std::vector<Column> Matching(Quantity quantity, Heading::Match least) const {
    return Where(quantity, [&](const std::string& cell) {
      return ReadHeading(quantity, cell).match >= least;
    });
  }

  // The columns that could hold the quantity.
  std::vector<Column> Find(Quantity quantity) const {
    const std::string& wish = options_[quantity].column;
    if (wish.empty()) {
      // A log often has a counter such as cycle_sec beside the column that is called its time.
      std::vector<Column> named;
      if (quantity == Quantity::kTime) named = Matching(quantity, Heading::Match::kName);
      return named.empty() ? Matching(quantity, Heading::Match::kHint) : named;
    }
    if (const std::optional<std::size_t> index = IndexOfNumber(wish)) {
      if (*index >= cells_.size() || (!IsData() && BeginsAsNumber(cells_[*index]))) return {};
      return {ColumnAt(quantity, *index)};
    }
    std::vector<Column> exact = Where(
        quantity, [&](const std::string& cell) { return absl::EqualsIgnoreCase(cell, wish); });
    if (!exact.empty()) return exact;
    const std::string squashed = Squash(wish);
    return Where(quantity, [&](const std::string& cell) {
      return Squash(cell) == squashed ||
             Squash(cell.substr(0, cell.find_first_of("(["))) == squashed;
    });
  }

  absl::Status Take(Quantity quantity, Column& column) {
    return TakeOneOf(quantity, Find(quantity), column);
  }

  absl::Status TakeOneOf(Quantity quantity, const std::vector<Column>& found, Column& column) {
    if (found.empty()) return Lacks(quantity);
    column = found.front();
    const char* name = NameOf(quantity);
    for (std::size_t i = 1; i < found.size(); ++i) {
      const bool of_platoon = quantity == Quantity::kSpeed && !column.vehicle.empty() &&
                              !found[i].vehicle.empty() && found[i].vehicle != column.vehicle;
      if (of_platoon) continue;
      return Refuse("both ", column.Label(), " and ", found[i].Label(), " could be the ", name,
                    "; give the name or number of one with --", name, "-column");
    }
    if (found.size() > 1) {
      // The lowest number leads, whatever the order of the columns.
      column = *std::min_element(found.begin(), found.end(), [](const Column& a, const Column& b) {
        return std::pair(a.vehicle.size(), a.vehicle) < std::pair(b.vehicle.size(), b.vehicle);
      });
      header_.notes.push_back(absl::StrCat(column.Label(), " is the first of ", found.size(),
                                           " vehicles; --speed-column takes another"));
    }
    return absl::OkStatus();
  }

  absl::Status TakeRoad() {
    for (const Quantity quantity : {Quantity::kGrade, Quantity::kAltitude}) {
      if (!options_[quantity].column.empty()) {
        return Take(quantity, header_.road.emplace());
      }
    }
    for (const Quantity quantity : {Quantity::kGrade, Quantity::kAltitude}) {
      std::vector<Column> found = Find(quantity);
      const std::string& vehicle = header_.speed.vehicle;
      std::erase_if(found, [&](const Column& column) {
        return !vehicle.empty() && !column.vehicle.empty() && column.vehicle != vehicle;
      });
      if (!found.empty()) return TakeOneOf(quantity, found, header_.road.emplace());
    }
    for (const Quantity quantity : {Quantity::kGrade, Quantity::kAltitude}) {
      if (!options_[quantity].unit.empty()) return Lacks(quantity);
    }
    // A road that is flat by mistake would make a simulation look safer than it is.
    const auto unread = std::find_if(cells_.begin(), cells_.end(), MentionsRoad);
    if (unread != cells_.end()) {
      header_.notes.push_back(absl::StrCat(
          Quoted(*unread), " is not read; --grade-column or --altitude-column would take it"));
    }
    return absl::OkStatus();
  }

  const Cells& cells_;
  const ReadOptions& options_;
  Header header_;
};

}  // namespace

std::string Column::Label() const {
  return heading.empty() ? absl::StrCat("column ", index + 1) : Quoted(heading);
}

absl::StatusOr<Header> FindHeader(RecordReader& records, const ReadOptions& options) {
  SAFEGAP_RETURN_IF_ERROR(CheckOptions(options));
  const std::string separators =
      options.separator != 0 ? std::string(1, options.separator) : kUsualSeparators;
  const std::uint64_t last_line = options.header_line != 0 ? options.header_line : kMostTitleLines;

  // If no record will do, the complaint is about the one most like a header.
  absl::Status complaint =
      Refuse(options.header_line != 0 ? "the line of --header-line is empty" : "the file is empty");
  std::pair<bool, std::size_t> best_likeness;
  bool open_acc = false;
  Cells cells;
  while (records.line() < last_line) {
    SAFEGAP_ASSIGN_OR_RETURN(const bool more, records.Next(separators));
    if (!more) break;
    open_acc = open_acc || Squash(records.text()).starts_with("vehicleorder");
    if (records.line() < options.header_line) continue;
    for (const char separator : separators) {
      if (!records.Split(separator, cells).ok()) continue;
      const std::size_t filled = cells.size() - std::count(cells.begin(), cells.end(), "");
      if (filled == 0) continue;
      HeaderCandidate candidate(cells, options);
      const bool has_time = candidate.Names(Quantity::kTime);
      const bool has_speed = candidate.Names(Quantity::kSpeed);
      if (has_time && has_speed) {
        absl::StatusOr<Header> header = candidate.Choose(open_acc);
        if (!header.ok()) return AtLine(records.line(), header.status());
        header->line = candidate.IsData() ? 0 : records.line();
        header->separator = separator;
        return header;
      }
      const std::pair likeness((has_time || has_speed) && filled > 1, filled);
      if (likeness <= best_likeness) continue;
      best_likeness = likeness;
      complaint =
          AtLine(records.line(), candidate.Lacks(has_time ? Quantity::kSpeed : Quantity::kTime));
    }
  }
  if (best_likeness.second != 1) return complaint;
  return Refuse(complaint.message(), ", or say what parts the cells with --separator");
}

}  // namespace safegap::drive
