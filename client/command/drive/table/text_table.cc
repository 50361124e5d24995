// A table of text: finds its header and what parts its cells.

#include <algorithm>
#include <optional>
#include <string>
#include <utility>

#include "absl/algorithm/container.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_replace.h"
#include "absl/strings/str_split.h"
#include "base/status_macros.h"
#include "client/command/drive/table/columns.h"
#include "client/command/drive/table/table.h"
#include "client/command/drive/text/number_parser.h"
#include "client/command/drive/text/refusal.h"

namespace safegap::drive {
namespace {

constexpr std::uint64_t kMostTitleLines = 1000;
// A comma comes last, since it also stands within headings such as "Speed, mph".
constexpr const char* kSeparators = "\t;| ,";

bool BeginsHeading(const std::string& /*before*/, const std::string& word) {
  return !word.starts_with('(') && !word.starts_with('[');
}

bool FollowsUnit(const std::string& before, const std::string& word) {
  return BeginsHeading(before, word) &&
         (before.ends_with(')') || before.ends_with(']') ||
          absl::c_any_of(kQuantities, [&](Quantity q) { return FindUnit(q, before) != nullptr; }));
}

// Where blanks part the cells, they may stand within headings too: "Test Time, secs Speed, mph".
// Joins the words into so many headings, or returns false and leaves them.
bool JoinIntoHeadings(Cells& words, std::size_t count) {
  if (words.size() == count) return true;
  const std::string line = absl::StrReplaceAll(absl::StrJoin(words, " "), {{"\u00A0", " "}});
  const Cells pieces = absl::StrSplit(line, ' ', absl::SkipEmpty());
  for (const auto begins : {BeginsHeading, FollowsUnit}) {
    Cells headings;
    for (std::size_t i = 0; i < pieces.size(); ++i) {
      if (i == 0 || begins(pieces[i - 1], pieces[i])) {
        headings.push_back(pieces[i]);
      } else {
        absl::StrAppend(&headings.back(), " ", pieces[i]);
      }
    }
    if (headings.size() != count) continue;
    words = std::move(headings);
    return true;
  }
  return false;
}

// Whether these are the cells of a row that blanks part, and not pieces of "1, 2" or "1 ;2".
bool AreValues(const Cells& words) {
  return words.size() > 1 && absl::c_all_of(words, [](const std::string& word) {
           return (BeginsAsNumber(word) || IsMissing(word)) && !word.starts_with(',') &&
                  !word.ends_with(',') && word.find_first_of(";|") == std::string::npos;
         });
}

class TextTable : public Table {
 public:
  TextTable(LineReader& lines, const ReadOptions& options) : records_(lines), options_(options) {}

  absl::StatusOr<Header> ReadHeader() override {
    const std::string separators =
        options_.separator != 0 ? std::string(1, options_.separator) : kSeparators;
    // A quote after a blank opens a cell only in a table that the user says is parted by blanks.
    std::string quoting = separators;
    if (options_.separator == 0) std::erase(quoting, ' ');
    const std::uint64_t last = options_.header_line != 0 ? options_.header_line : kMostTitleLines;
    while (records_.line() < last) {
      SAFEGAP_ASSIGN_OR_RETURN(const bool more, records_.Next(quoting));
      if (!more) break;
      below_vehicle_order_ |= Squash(records_.text()).starts_with("vehicleorder");
      if (records_.line() < options_.header_line) continue;
      for (const char separator : separators) {
        SAFEGAP_ASSIGN_OR_RETURN(const std::optional<Header> header, TryAsHeader(separator));
        if (header) return *header;
      }
      if (!records_.is_comment() && !Squash(records_.text()).empty()) last_title_ = line();
    }
    if (!complaint_.ok()) return complaint_;
    return Refuse(options_.header_line != 0 ? "the line of --header-line is empty"
                                            : "the file is empty");
  }

  absl::StatusOr<bool> Next(Cells& cells) override {
    do {
      if (std::exchange(row_in_hand_, false)) continue;
      absl::StatusOr<bool> more = records_.Next({&separator_, 1});
      if (!more.ok() || !*more) return more;
    } while (records_.is_comment());
    SAFEGAP_RETURN_IF_ERROR(AtLine(line(), records_.Split(separator_, cells)));
    return true;
  }

  std::uint64_t line() const override { return records_.line(); }

 private:
  // Nothing if the record, cut at this separator, is not the header.
  absl::StatusOr<std::optional<Header>> TryAsHeader(char separator) {
    Cells cells;
    if (!records_.Split(separator, cells).ok()) return std::nullopt;
    // The words of a title may name a time and a speed. Only the row below can confirm blanks.
    bool confirmed = true;
    if (separator == ' ') {
      std::erase(cells, "");
      if (records_.is_comment()) cells.erase(cells.begin());
      SAFEGAP_ASSIGN_OR_RETURN(const Cells below, records_.PeekWords());
      confirmed =
          (AreValues(below) && JoinIntoHeadings(cells, below.size())) || options_.separator == ' ';
    }
    const HeaderCandidate candidate(cells, KindOf(cells, below_vehicle_order_), options_);
    if (!candidate.Suffices()) {
      const std::size_t filled = cells.size() - absl::c_count(cells, "");
      const bool names_one = candidate.Names(Quantity::kTime) || candidate.Names(Quantity::kSpeed);
      if (confirmed) Complain({names_one && filled > 1, filled}, candidate.Shortfall());
      return std::nullopt;
    }
    if (!confirmed) {
      Complain({false, 2},
               Refuse("the words here could be headings; if blanks part the cells, give "
                      "--separator space"));
      return std::nullopt;
    }
    absl::StatusOr<Header> header = candidate.Choose();
    if (!header.ok()) return AtLine(line(), header.status());
    row_in_hand_ = candidate.IsData();
    header->line = row_in_hand_ ? 0 : line();
    // With no header between them, a damaged first row looks like a title.
    if (row_in_hand_ && last_title_ != 0) {
      header->notes.push_back(
          absl::StrCat("all up to line ", last_title_, " is taken for a title, and is not read"));
    }
    header->separator = separator_ = separator;
    return *std::move(header);
  }

  // If no record will do, the complaint is about the one most like a header.
  void Complain(std::pair<bool, std::size_t> likeness, const absl::Status& complaint) {
    if (likeness <= best_likeness_) return;
    best_likeness_ = likeness;
    complaint_ = AtLine(line(), complaint);
  }

  RecordReader records_;
  const ReadOptions& options_;
  char separator_ = 0;
  bool row_in_hand_ = false;
  bool below_vehicle_order_ = false;
  std::uint64_t last_title_ = 0;  // The last line that was passed over. 0: none was.
  std::pair<bool, std::size_t> best_likeness_;
  absl::Status complaint_;
};

}  // namespace

std::unique_ptr<Table> OpenTextTable(LineReader& lines, const ReadOptions& options) {
  return std::make_unique<TextTable>(lines, options);
}

}  // namespace safegap::drive
