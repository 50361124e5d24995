// Finds the header of a table of commands and speeds, and the columns to read.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_INPUT_COLUMNS_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_INPUT_COLUMNS_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "client/command/drive/read_drive.h"
#include "client/command/drive/text/record_reader.h"

namespace safegap::calibrate {

// What a column can hold. A table must have the first three.
enum Role : std::uint8_t {
  kTime,
  kSpeed,
  kCommand,
  kGap,
  kLeadSpeed,
  kLeadSpeedTime,
  kApplied,
  kFallback,
  kLeadId,
  kVehicleId,
  kFleetId,
  kEpisode,
  kRoleCount
};

// As messages and flags spell it: "lead-speed".
const char* NameOf(Role role);

struct TableOptions {
  // The columns and units of time and speed, and how the text is spelled.
  drive::ReadOptions text;
  // Each is a heading, or a number from 1.
  std::string command_column;
  std::string gap_column;
  std::string lead_speed_column;
};

struct TableColumn {
  std::size_t index = 0;
  std::string heading;
  // Of one of its units in SI. Absent until somebody says.
  std::optional<double> scale;
};

struct TableHeader {
  char separator = ',';
  std::size_t width = 0;  // in cells
  bool is_data = false;   // the table has none, and the current record is its first row
  std::array<std::optional<TableColumn>, kRoleCount> columns;
};

// Reads past any title rows. INVALID_ARGUMENT names the line, and the flag that would help.
absl::StatusOr<TableHeader> FindTableHeader(drive::RecordReader& records,
                                            const TableOptions& options);

// The size in SI of the unit that is spelled so, if the role has one.
std::optional<double> ScaleOf(Role role, absl::string_view unit);

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_INPUT_COLUMNS_H_
