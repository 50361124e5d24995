#include "client/command/paper/road_facts.h"

#include <algorithm>
#include <cmath>
#include <cstddef>

namespace safegap::paper {

RoadFacts FactsOf(const drive::Drive& drive) {
  const auto road = drive.road();
  const auto points = drive.points();
  RoadFacts facts;
  for (const drive::DrivePoint& point : points) {
    facts.top_speed_mps = std::max(facts.top_speed_mps, point.speed_mps);
  }
  for (const auto& place : road) facts.max_grade = std::max(facts.max_grade, std::abs(place.grade));

  drive::Drive::Cursor cursor(drive);
  std::size_t point = 0;
  for (std::size_t i = 1; i < road.size(); ++i) {
    double fastest_mps = points[point].speed_mps;
    while (point + 1 < points.size() &&
           cursor.DistanceAt(points[point].time_s) < road[i].distance_m - 1e-6) {
      fastest_mps = std::max(fastest_mps, points[++point].speed_mps);
    }
    const double change_per_m =
        std::abs(road[i].grade - road[i - 1].grade) / (road[i].distance_m - road[i - 1].distance_m);
    facts.grade_change_per_m = std::max(facts.grade_change_per_m, change_per_m);
    facts.grade_rate_per_s = std::max(facts.grade_rate_per_s, change_per_m * fastest_mps);
  }
  return facts;
}

}  // namespace safegap::paper
