// What a vehicle reports of more things to stay behind than its lead.

#ifndef SAFEGAP_CORE_OBSTACLE_H_
#define SAFEGAP_CORE_OBSTACLE_H_

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "safegap/core/state.h"

namespace safegap {

// Each costs about as much time as a vehicle does.
inline constexpr std::size_t kMaxObstacles = 16;

// As safegap.v1.Obstacle, whose comments explain it.
struct Obstacle {
  std::string id;
  double gap_m = kInfinity;  // Infinite: there, but not measured.
  double speed_mps = kUnset;
  double standstill_gap_m = kUnset;  // Unset: the config's.
};

// What comes with one state. An obstacle that becomes the lead, or the lead an obstacle, is known
// by its ID.
struct Traffic {
  std::string_view lead_id;
  std::span<const Obstacle> obstacles = {};
};

inline constexpr Range kObstacleGapRange{"obstacles.gap_m", kGapRange.min, kGapRange.max};
inline constexpr Range kObstacleSpeedRange{"obstacles.speed_mps", kSpeedRange.min, kSpeedRange.max};
inline constexpr Range kObstacleStandstillRange{"obstacles.standstill_gap_m", 0, 1000};

// Why these obstacles are refused, if they are.
std::optional<Fault> FindFault(const Traffic& traffic);

}  // namespace safegap

#endif  // SAFEGAP_CORE_OBSTACLE_H_
