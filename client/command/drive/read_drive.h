// Reads a drive from a table of text, as other tools export it. docs/drives.md has the rules.

#ifndef SAFEGAP_CLIENT_COMMAND_DRIVE_READ_DRIVE_H_
#define SAFEGAP_CLIENT_COMMAND_DRIVE_READ_DRIVE_H_

#include <array>
#include <cstdint>
#include <filesystem>
#include <istream>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/command/drive/drive.h"
#include "client/command/drive/quantity.h"
#include "client/command/drive/text/stamp_parser.h"

namespace safegap::drive {

// What the user says of one quantity.
struct Wish {
  std::string column;  // Its heading, in any case, or its number from 1.
  std::string unit;    // Any spelling that FindUnit knows. It overrides what the header says.
};

// Whatever is left empty or 0 is found from the file.
struct ReadOptions {
  Wish& operator[](Quantity quantity) { return wishes[static_cast<int>(quantity)]; }
  const Wish& operator[](Quantity quantity) const { return wishes[static_cast<int>(quantity)]; }

  std::array<Wish, kQuantities.size()> wishes;
  bool flat = false;  // Read neither grade nor altitude.
  char separator = 0;
  char decimal_mark = 0;
  DateOrder date_order = DateOrder::kUnknown;
  std::uint64_t header_line = 0;

  std::uint64_t max_bytes = std::uint64_t{256} << 20;
  std::size_t max_rows = 10'000'000;
};

// Who says that a column is in its unit.
enum class UnitSource { kFlag, kHeader, kCells, kOpenAcc, kAssumed };

// A column that was read.
struct TakenColumn {
  Quantity quantity;
  std::size_t number;   // From 1.
  std::string heading;  // Empty in a file without a header.
  std::string unit;     // A Unit's name, or "stamps".
  UnitSource unit_source;
};

// How a file was understood.
struct Layout {
  std::string encoding;
  char separator = ',';
  char decimal_mark = '.';
  std::uint64_t header_line = 0;     // 0: it has none.
  std::vector<TakenColumn> columns;  // Time, speed, and then grade, altitude or neither.
  std::uint64_t missing_rows = 0;    // Those without a speed, which are bridged.
  std::vector<std::string> notes;    // What else was chosen or mended, or looks doubtful.
};

struct DriveFile {
  Drive drive;
  Layout layout;
};

// Reads the stream once, from front to back. INVALID_ARGUMENT names the line and the cause, and the
// flag that settles an ambiguity.
absl::StatusOr<DriveFile> ReadDriveStream(std::istream& in, std::string name,
                                          const ReadOptions& options = {});

// The same for a file or a pipe, after which the drive and any error are named.
absl::StatusOr<DriveFile> ReadDriveFile(const std::filesystem::path& path,
                                        const ReadOptions& options = {});

}  // namespace safegap::drive

#endif  // SAFEGAP_CLIENT_COMMAND_DRIVE_READ_DRIVE_H_
