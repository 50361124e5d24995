// Reads the rows of a table of commands and speeds.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_INPUT_ROWS_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_INPUT_ROWS_H_

#include <cstdint>
#include <optional>
#include <string>
#include <utility>

#include "absl/status/statusor.h"
#include "client/command/calibrate/input/columns.h"
#include "client/command/calibrate/log.h"
#include "client/command/drive/text/number_parser.h"
#include "client/command/drive/text/stamp_parser.h"

namespace safegap::calibrate {

// Turns cells into samples in SI units, in the file's order.
class SampleParser {
 public:
  SampleParser(TableHeader header, const drive::ReadOptions& options)
      : header_(std::move(header)), numbers_(options.decimal_mark), stamps_(options.date_order) {}

  // Nothing for a row that is empty or holds units. The time is unset only if the row has a
  // fallback. INVALID_ARGUMENT names the cause.
  absl::StatusOr<std::optional<Sample>> Parse(const drive::Cells& cells, std::uint64_t line);

  // The cell of a row that Parse took. Empty if the table has no such column.
  std::string Text(const drive::Cells& cells, Role role) const;

  // INVALID_ARGUMENT if the decimal mark is still ambiguous.
  absl::Status Finish() const { return numbers_.Finish(header_.separator); }

  const TableHeader& header() const { return header_; }

 private:
  // False if this is no row of units.
  absl::StatusOr<bool> TakeUnits(const drive::Cells& cells);
  // Unset for a cell that is missing.
  absl::StatusOr<double> Number(const drive::Cells& cells, Role role, std::uint64_t line);

  TableHeader header_;
  drive::NumberParser numbers_;
  drive::StampParser stamps_;
  bool at_first_row_ = true;
};

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_INPUT_ROWS_H_
