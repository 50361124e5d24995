// Reads a drive from a string, for the tests of the reader.

#ifndef SAFEGAP_TESTS_CLIENT_COMMAND_DRIVE_READ_TEXT_H_
#define SAFEGAP_TESTS_CLIENT_COMMAND_DRIVE_READ_TEXT_H_

#include <sstream>
#include <string>

#include "client/command/drive/read_drive.h"
#include "gmock/gmock.h"
#include "gtest/gtest.h"

namespace safegap::drive {

inline absl::StatusOr<DriveFile> ReadText(const std::string& text,
                                          const ReadOptions& options = {}) {
  std::istringstream in(text);
  return ReadDriveStream(in, "text", options);
}

// "TIME SPEED GRADE" of each point, between semicolons and to six digits, or the error.
inline std::string Points(const std::string& text, const ReadOptions& options = {}) {
  const absl::StatusOr<DriveFile> file = ReadText(text, options);
  if (!file.ok()) return std::string(file.status().message());
  std::ostringstream out;
  for (const DrivePoint& point : file->drive.points()) {
    out << (point.time_s > 0 ? "; " : "") << point.time_s << ' ' << point.speed_mps << ' '
        << point.grade;
  }
  return out.str();
}

inline void ExpectRefusal(const std::string& text, const std::string& cause,
                          const ReadOptions& options = {}) {
  const absl::Status status = ReadText(text, options).status();
  EXPECT_EQ(status.code(), absl::StatusCode::kInvalidArgument) << text.substr(0, 200);
  EXPECT_THAT(std::string(status.message()), ::testing::HasSubstr(cause));
}

}  // namespace safegap::drive

#endif  // SAFEGAP_TESTS_CLIENT_COMMAND_DRIVE_READ_TEXT_H_
