// Any bytes are either refused as bad input, or give a drive that is sound throughout.

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <sstream>
#include <string>

#include "client/command/drive/read_drive.h"

namespace safegap::drive {
namespace {

void Require(bool holds) {
  if (!holds) std::abort();
}

void ReadAndCheck(const std::string& bytes, const ReadOptions& options) {
  std::istringstream in(bytes);
  const absl::StatusOr<DriveFile> file = ReadDriveStream(in, "fuzz", options);
  if (!file.ok()) return Require(absl::IsInvalidArgument(file.status()));
  const Drive& drive = file->drive;
  Require(drive.duration_s() > 0 && std::isfinite(drive.distance_m()));
  for (const TakenColumn& column : file->layout.columns) Require(!column.unit.empty());
  Drive::Cursor cursor(drive);
  for (const DrivePoint& point : drive.points()) {
    Require(cursor.SpeedAt(point.time_s) == point.speed_mps);
    Require(std::abs(cursor.GradeAt(cursor.DistanceAt(point.time_s))) <= 1 + 1e-9);
  }
}

}  // namespace
}  // namespace safegap::drive

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string bytes(data, data + size);
  safegap::drive::ReadOptions options;
  // Every other length goes the way of a file whose columns the user has numbered.
  if (size % 2 == 1) {
    options[safegap::drive::Quantity::kTime].column = "1";
    options[safegap::drive::Quantity::kSpeed].column = "2";
    options[safegap::drive::Quantity::kSpeed].unit = "m/s";
    if (size % 3 == 0) options[safegap::drive::Quantity::kAltitude].column = "3";
    if (size % 5 == 0) options.separator = ' ';
    if (size % 7 == 0) options.decimal_mark = ',';
  }
  safegap::drive::ReadAndCheck(bytes, options);
  return 0;
}
