#include "client/command/drive/text/number_parser.h"

#include <algorithm>
#include <cmath>
#include <system_error>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "base/status_macros.h"
#include "client/command/drive/text/refusal.h"
#include "fast_float/fast_float.h"

namespace safegap::drive {
namespace {

constexpr const char* kMissingWords[] = {"",    "-",    "nan",  "-nan", "na",
                                         "n/a", "#n/a", "null", "none"};
constexpr const char* kGroupingSpaces[] = {" ", "\u00A0", "\u202F", "\u2009", "'", "\u2019"};

bool BeginsWithDigit(absl::string_view text) {
  return !text.empty() && absl::ascii_isdigit(text.front());
}

// Takes off the sign, and says whether it was a minus.
bool ConsumeSign(absl::string_view& text) {
  if (absl::ConsumePrefix(&text, "-") || absl::ConsumePrefix(&text, "\u2212")) return true;
  absl::ConsumePrefix(&text, "+");
  return false;
}

// Takes off the digits and the marks among them. Each kind of grouping space becomes ' '.
std::string ConsumeDigits(absl::string_view& text) {
  std::string digits;
  while (!text.empty()) {
    if (BeginsWithDigit(text) || text.front() == '.' || text.front() == ',') {
      digits += text.front();
      text.remove_prefix(1);
      continue;
    }
    absl::string_view rest = text;
    for (const char* space : kGroupingSpaces) {
      if (absl::ConsumePrefix(&rest, space)) break;
    }
    if (!BeginsWithDigit(rest)) break;
    digits += ' ';
    text = rest;
  }
  return digits;
}

// Whether this is a whole number in groups of three, as 12,345 is and 0,345 is not.
bool IsGrouped(absl::string_view digits) {
  const std::size_t first = digits.find_first_of("., ");
  if (first == 0 || first > 3 || digits[0] == '0' || (digits.size() - first) % 4 != 0) return false;
  for (std::size_t i = first; i < digits.size(); ++i) {
    const bool is_mark = (i - first) % 4 == 0;
    if (is_mark ? digits[i] != digits[first] : !absl::ascii_isdigit(digits[i])) return false;
  }
  return true;
}

// Rewrites the digits with a point and no grouping, or returns false if they are malformed.
bool MakePlain(std::string& digits, char decimal_mark) {
  const std::size_t mark = std::min(digits.find(decimal_mark), digits.size());
  const absl::string_view whole(digits.data(), mark);
  if (digits.find_first_of("., ", mark + 1) != std::string::npos) return false;
  if (whole.find_first_of("., ") != absl::string_view::npos && !IsGrouped(whole)) return false;
  std::erase_if(digits, [&](char c) { return !absl::ascii_isdigit(c) && c != decimal_mark; });
  std::replace(digits.begin(), digits.end(), decimal_mark, '.');
  return true;
}

}  // namespace

bool IsMissing(absl::string_view cell) {
  return !BeginsWithDigit(cell) &&
         std::any_of(std::begin(kMissingWords), std::end(kMissingWords),
                     [&](const char* word) { return absl::EqualsIgnoreCase(cell, word); });
}

bool BeginsAsNumber(absl::string_view cell) {
  ConsumeSign(cell);
  if (!absl::ConsumePrefix(&cell, ".")) absl::ConsumePrefix(&cell, ",");
  return BeginsWithDigit(cell);
}

absl::StatusOr<NumberParser::Number> NumberParser::Parse(absl::string_view cell,
                                                         std::uint64_t line) {
  if (!BeginsAsNumber(cell)) return Refuse("which is not a number");
  const bool negative = ConsumeSign(cell);
  std::string digits = ConsumeDigits(cell);
  SAFEGAP_RETURN_IF_ERROR(LearnMark(digits, line));
  if (!MakePlain(digits, decimal_mark())) {
    return Refuse("which is not a number in a file whose decimal mark is a ",
                  decimal_mark() == '.' ? "point" : "comma");
  }
  if (!cell.empty() && absl::ascii_tolower(cell.front()) == 'e') {
    cell.remove_prefix(1);
    digits += ConsumeSign(cell) ? "e-" : "e";
    for (; BeginsWithDigit(cell); cell.remove_prefix(1)) digits += cell.front();
  }
  double value = 0;
  const char* const end = digits.data() + digits.size();
  const auto result = fast_float::from_chars(digits.data(), end, value);
  if (result.ec != std::errc() || result.ptr != end) return Refuse("which is not a number");
  if (!std::isfinite(value)) return Refuse("which is too large");
  return Number{negative ? -value : value, cell};
}

absl::Status NumberParser::LearnMark(absl::string_view digits, std::uint64_t line) {
  const std::size_t last = digits.find_last_of(".,");
  if (mark_ != 0 || last == absl::string_view::npos) return absl::OkStatus();
  char mark = digits[last];
  if (!IsGrouped(digits)) {
    mark_ = mark;
  } else if (digits.find(mark) != last) {
    mark_ = mark = mark == '.' ? ',' : '.';
  } else if (guess_ == 0) {
    guess_ = mark;
    guessed_number_ = std::string(digits);
    guessed_line_ = line;
  }
  if (guess_ == 0 || guess_ == mark) return absl::OkStatus();
  return Refuse("but line ", guessed_line_, " has ", Quoted(guessed_number_),
                "; say which mark is the decimal one with --decimal-mark");
}

absl::Status NumberParser::Finish(char separator) const {
  // Semicolons are what a spreadsheet writes where the comma is the decimal mark.
  if (mark_ != 0 || guess_ != ',' || separator == ';') return absl::OkStatus();
  return AtLine(guessed_line_,
                Refuse("the comma in ", Quoted(guessed_number_),
                       " could mark decimals or thousands; give --decimal-mark comma or point"));
}

}  // namespace safegap::drive
