// Makes a drive of the rows of a file.

#ifndef SAFEGAP_CLIENT_COMMAND_DRIVE_DRIVE_BUILDER_H_
#define SAFEGAP_CLIENT_COMMAND_DRIVE_DRIVE_BUILDER_H_

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/command/drive/read_drive.h"
#include "client/command/drive/row_parser.h"

namespace safegap::drive {

// Refuses rows that no vehicle could have driven, and bridges holes in the road.
// What it mends, and what is possible but doubtful, goes into the layout's notes.
class DriveBuilder {
 public:
  // INVALID_ARGUMENT names the cause.
  absl::Status Add(const Row& row);

  std::size_t size() const { return points_.size(); }

  // INVALID_ARGUMENT names the line, where one is to blame, and the cause.
  absl::StatusOr<DriveFile> Build(std::string name, Layout layout) &&;

 private:
  double StepBefore(std::size_t i) const { return points_[i].time_s - points_[i - 1].time_s; }
  double UsualStep() const;
  absl::Status CheckMotion(Layout& layout) const;
  absl::Status AddGrades(const TakenColumn& column, Layout& layout);

  // Each has an entry for each row.
  std::vector<DrivePoint> points_;
  std::vector<double> distances_m_;
  std::vector<double> road_;
  std::vector<std::uint64_t> lines_;
  std::uint64_t speeds_below_zero_ = 0;
};

}  // namespace safegap::drive

#endif  // SAFEGAP_CLIENT_COMMAND_DRIVE_DRIVE_BUILDER_H_
