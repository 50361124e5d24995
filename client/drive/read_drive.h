// Reads a drive from a CSV file.

#ifndef SAFEGAP_CLIENT_DRIVE_READ_DRIVE_H_
#define SAFEGAP_CLIENT_DRIVE_READ_DRIVE_H_

#include <cstdint>
#include <filesystem>
#include <string>

#include "absl/status/statusor.h"
#include "client/drive/drive.h"

namespace safegap::drive {

struct ReadOptions {
  // The header of each column, in any case. Empty: one of the usual names.
  std::string time_column;   // in s
  std::string speed_column;  // in m/s
  std::string grade_column;  // rise over run; a file with none is flat

  std::uint64_t max_bytes = std::uint64_t{256} << 20;
};

// Reads the file as a stream, and names the drive after it. INVALID_ARGUMENT names the file, the
// line and the cause.
absl::StatusOr<Drive> ReadDrive(const std::filesystem::path& path, const ReadOptions& options = {});

}  // namespace safegap::drive

#endif  // SAFEGAP_CLIENT_DRIVE_READ_DRIVE_H_
