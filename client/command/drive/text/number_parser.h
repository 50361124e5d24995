// Reads numbers as the spreadsheets of any country write them.

#ifndef SAFEGAP_CLIENT_COMMAND_DRIVE_TEXT_NUMBER_PARSER_H_
#define SAFEGAP_CLIENT_COMMAND_DRIVE_TEXT_NUMBER_PARSER_H_

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace safegap::drive {

// Whether the cell is empty, or one of the words for a missing value, such as NaN and n/a.
bool IsMissing(absl::string_view cell);

// Whether the cell begins as a number or a date does.
bool BeginsAsNumber(absl::string_view cell);

// Reads the numbers of one file, which has one decimal mark: a point or a comma.
// The other mark, a space or an apostrophe may group thousands.
class NumberParser {
 public:
  struct Number {
    double value;
    absl::string_view suffix;  // The rest of the cell, which may be a unit.
  };

  // With 0, the first number that can be read in only one way decides.
  explicit NumberParser(char decimal_mark) : mark_(decimal_mark) {}

  // A finite number. An error's message completes "the speed is 'CELL', ".
  absl::StatusOr<Number> Parse(absl::string_view cell, std::uint64_t line);

  // INVALID_ARGUMENT if every comma in the file could have grouped thousands just as well.
  absl::Status Finish(char separator) const;

  char decimal_mark() const { return mark_ != 0 ? mark_ : guess_ != 0 ? guess_ : '.'; }

 private:
  // Notes what these digits and marks show, and refuses them if they contradict an earlier guess.
  absl::Status LearnMark(absl::string_view digits, std::uint64_t line);

  char mark_;
  // What a number such as 1,234 was taken to have while the mark was unknown.
  char guess_ = 0;
  std::string guessed_number_;
  std::uint64_t guessed_line_ = 0;
};

}  // namespace safegap::drive

#endif  // SAFEGAP_CLIENT_COMMAND_DRIVE_TEXT_NUMBER_PARSER_H_
