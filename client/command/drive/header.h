// Finds the header of a drive file, and the columns to read.

#ifndef SAFEGAP_CLIENT_COMMAND_DRIVE_HEADER_H_
#define SAFEGAP_CLIENT_COMMAND_DRIVE_HEADER_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/command/drive/quantity.h"
#include "client/command/drive/read_drive.h"
#include "client/command/drive/text/record_reader.h"

namespace safegap::drive {

struct Column {
  Quantity quantity = Quantity::kTime;
  std::size_t index = 0;
  std::string heading;
  std::string vehicle;
  const Unit* unit = nullptr;  // Null until somebody says.
  UnitSource unit_source = UnitSource::kAssumed;
  std::string unknown_unit;  // What the header has where a unit would stand.

  // For a message: 'Speed2', or "column 2" if it has no heading.
  std::string Label() const;
};

struct Header {
  std::uint64_t line = 0;  // 0: there is none, and the current record is the first row.
  char separator = ',';
  std::size_t width = 0;  // In cells.
  Column time;
  Column speed;
  std::optional<Column> road;       // Grade or altitude.
  std::optional<std::size_t> date;  // For times of day that have their dates beside them.
  std::vector<std::string> notes;
};

// Reads past any title rows, up to the first record that names a time and a speed.
// INVALID_ARGUMENT if there is none, if two columns could be the same thing, or for a bad option.
absl::StatusOr<Header> FindHeader(RecordReader& records, const ReadOptions& options);

}  // namespace safegap::drive

#endif  // SAFEGAP_CLIENT_COMMAND_DRIVE_HEADER_H_
