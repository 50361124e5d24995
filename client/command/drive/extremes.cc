#include "client/command/drive/extremes.h"

#include <algorithm>
#include <cmath>
#include <cstddef>

namespace safegap::drive {

Extremes ExtremesOf(const Drive& drive) {
  const auto road = drive.road();
  const auto points = drive.points();
  Extremes extremes{.max_speed_mps = std::ranges::max(points, {}, &DrivePoint::speed_mps).speed_mps,
                    .min_grade = std::ranges::min(road, {}, &Drive::GradePoint::grade).grade,
                    .max_grade = std::ranges::max(road, {}, &Drive::GradePoint::grade).grade};
  for (std::size_t i = 1; i < points.size(); ++i) {
    const double step_s = points[i].time_s - points[i - 1].time_s;
    const double brake_mps2 = (points[i - 1].speed_mps - points[i].speed_mps) / step_s;
    extremes.longest_step_s = std::max(extremes.longest_step_s, step_s);
    extremes.max_brake_mps2 = std::max(extremes.max_brake_mps2, brake_mps2);
  }

  Drive::Cursor cursor(drive);
  std::size_t point = 0;
  for (std::size_t i = 1; i < road.size(); ++i) {
    double fastest_mps = points[point].speed_mps;
    while (point + 1 < points.size() &&
           cursor.DistanceAt(points[point].time_s) < road[i].distance_m - 1e-6) {
      fastest_mps = std::max(fastest_mps, points[++point].speed_mps);
    }
    const double change_per_m =
        std::abs(road[i].grade - road[i - 1].grade) / (road[i].distance_m - road[i - 1].distance_m);
    extremes.grade_change_per_m = std::max(extremes.grade_change_per_m, change_per_m);
    extremes.grade_rate_per_s = std::max(extremes.grade_rate_per_s, change_per_m * fastest_mps);
  }
  return extremes;
}

}  // namespace safegap::drive
