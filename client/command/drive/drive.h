// A lead's journey along a road.

#ifndef SAFEGAP_CLIENT_COMMAND_DRIVE_DRIVE_H_
#define SAFEGAP_CLIENT_COMMAND_DRIVE_DRIVE_H_

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "absl/status/statusor.h"

namespace safegap::drive {

// The least distance between two grades of a road.
inline constexpr double kGradeSpacingM = 1;

// The lead at one moment, and the road under it.
struct DrivePoint {
  double time_s = 0;
  double speed_mps = 0;
  double grade = 0;  // Rise over run.
};

// INVALID_ARGUMENT, naming the value, unless `point` is possible and later than `previous`, which
// is null for the first.
absl::Status CheckPoint(const DrivePoint& point, const DrivePoint* previous);

// How far the lead goes between two points, with its speed linear between them.
inline double DistanceBetween(const DrivePoint& from, const DrivePoint& to) {
  return 0.5 * (from.speed_mps + to.speed_mps) * (to.time_s - from.time_s);
}

// The lead's speed over time and the road's grade over distance, each linear between its points, so
// that a follower meets each hill where the lead met it. Time and distance start at 0.
class Drive {
 public:
  struct GradePoint {
    double distance_m;
    double grade;
  };

  // Reads a drive, fastest when each question is near the one before. Outside the drive, the speed
  // and the grade stay as at its ends. The drive must outlive it.
  class Cursor {
   public:
    explicit Cursor(const Drive& drive) : drive_(&drive) {}

    double SpeedAt(double time_s);
    // The exact integral of the speed from time 0.
    double DistanceAt(double time_s);
    double GradeAt(double distance_m);

   private:
    const Drive* drive_;
    std::size_t point_ = 0;
    std::size_t grade_point_ = 0;
  };

  // INVALID_ARGUMENT unless there are at least two points and each passes CheckPoint.
  static absl::StatusOr<Drive> Create(std::string name, std::vector<DrivePoint> points);

  // A user's text, such as a file's name.
  const std::string& name() const { return name_; }
  double duration_s() const { return points_.back().time_s; }
  double distance_m() const { return distances_m_.back(); }
  std::span<const DrivePoint> points() const { return points_; }
  // By rising distance. A grade recorded within a metre of the one before is left out: a road has
  // one grade at each place, however long the lead stood there.
  std::span<const GradePoint> road() const { return road_; }

  // As the Cursor's, for a single question.
  double SpeedAt(double time_s) const { return Cursor(*this).SpeedAt(time_s); }
  double DistanceAt(double time_s) const { return Cursor(*this).DistanceAt(time_s); }
  double GradeAt(double distance_m) const { return Cursor(*this).GradeAt(distance_m); }

 private:
  Drive(std::string name, std::vector<DrivePoint> points);

  std::string name_;
  std::vector<DrivePoint> points_;
  std::vector<double> distances_m_;  // of each point
  std::vector<GradePoint> road_;
};

// Five generated minutes over a pass and down a descent of up to 5.8 %, on which the lead brakes
// hard three times. It keeps within the default config's limits.
Drive MountainDescent();

}  // namespace safegap::drive

#endif  // SAFEGAP_CLIENT_COMMAND_DRIVE_DRIVE_H_
