#include "client/command/drive/drive.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "absl/strings/str_cat.h"

namespace safegap::drive {
namespace {

constexpr double kLatestTimeS = 1e10;
constexpr double kFastestLeadMps = 150;

// Moves `index` to the last point whose key is not above `value`, or to the first point.
template <class Point>
void Seek(const std::vector<Point>& points, double Point::*key, double value, std::size_t& index) {
  if (points[index].*key <= value &&
      (index + 1 == points.size() || value < points[index + 1].*key)) {
    return;
  }
  const auto after = std::upper_bound(points.begin() + 1, points.end(), value,
                                      [key](double x, const Point& p) { return x < p.*key; });
  index = static_cast<std::size_t>(after - points.begin()) - 1;
}

template <class Point>
double Interpolate(const std::vector<Point>& points, double Point::*key, double Point::*field,
                   double value, std::size_t& index) {
  Seek(points, key, value, index);
  const Point& from = points[index];
  if (index + 1 == points.size() || value <= from.*key) return from.*field;
  const Point& to = points[index + 1];
  return from.*field + (to.*field - from.*field) * ((value - from.*key) / (to.*key - from.*key));
}

}  // namespace

absl::Status CheckPoint(const DrivePoint& point, const DrivePoint* previous) {
  if (!(std::abs(point.time_s) <= kLatestTimeS)) {
    return absl::InvalidArgumentError(absl::StrCat(
        "the time is ", point.time_s, " s; it must be a finite number within ±", kLatestTimeS));
  }
  if (previous != nullptr && point.time_s <= previous->time_s) {
    return absl::InvalidArgumentError(
        absl::StrCat("the time must rise, but moves by ", point.time_s - previous->time_s, " s"));
  }
  if (!(point.speed_mps >= 0 && point.speed_mps <= kFastestLeadMps)) {
    return absl::InvalidArgumentError(absl::StrCat("the speed is ", point.speed_mps,
                                                   " m/s; it must be from 0 to ", kFastestLeadMps));
  }
  if (!(std::abs(point.grade) <= 1)) {
    return absl::InvalidArgumentError(
        absl::StrCat("the grade is ", point.grade, "; as rise over run it must be from -1 to 1"));
  }
  return absl::OkStatus();
}

absl::StatusOr<Drive> Drive::Create(std::string name, std::vector<DrivePoint> points) {
  if (points.size() < 2) {
    return absl::InvalidArgumentError(
        absl::StrCat("a drive needs at least two points, and this has ", points.size()));
  }
  for (std::size_t i = 0; i < points.size(); ++i) {
    if (absl::Status status = CheckPoint(points[i], i > 0 ? &points[i - 1] : nullptr);
        !status.ok()) {
      return absl::InvalidArgumentError(absl::StrCat("point ", i + 1, ": ", status.message()));
    }
  }
  return Drive(std::move(name), std::move(points));
}

Drive::Drive(std::string name, std::vector<DrivePoint> points)
    : name_(std::move(name)), points_(std::move(points)) {
  const double start_s = points_.front().time_s;
  for (DrivePoint& point : points_) point.time_s -= start_s;
  distances_m_.reserve(points_.size());
  distances_m_.push_back(0);
  road_.push_back({0, points_.front().grade});
  for (std::size_t i = 1; i < points_.size(); ++i) {
    const DrivePoint& to = points_[i];
    const double distance_m = distances_m_.back() + DistanceBetween(points_[i - 1], to);
    distances_m_.push_back(distance_m);
    if (distance_m >= road_.back().distance_m + kGradeSpacingM) {
      road_.push_back({distance_m, to.grade});
    }
  }
}

double Drive::Cursor::SpeedAt(double time_s) {
  return Interpolate(drive_->points_, &DrivePoint::time_s, &DrivePoint::speed_mps, time_s, point_);
}

double Drive::Cursor::DistanceAt(double time_s) {
  const double speed_mps = SpeedAt(time_s);
  const DrivePoint& from = drive_->points_[point_];
  return drive_->distances_m_[point_] + DistanceBetween(from, {time_s, speed_mps});
}

double Drive::Cursor::GradeAt(double distance_m) {
  return Interpolate(drive_->road_, &GradePoint::distance_m, &GradePoint::grade, distance_m,
                     grade_point_);
}

}  // namespace safegap::drive
