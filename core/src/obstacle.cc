#include "safegap/core/obstacle.h"

#include <algorithm>

#include "absl/strings/str_cat.h"

namespace safegap {
namespace {

constexpr std::string_view kIdField = "obstacles.id";

std::optional<Fault> FindFaultAt(const Traffic& traffic, std::size_t index) {
  const Obstacle& obstacle = traffic.obstacles[index];
  const auto bad_id = [](Fault::Kind kind, const char* why) {
    return Fault{kind, kIdField, absl::StrCat(std::string(kIdField), " ", why)};
  };
  if (obstacle.id.empty()) return bad_id(Fault::Kind::kMissing, "is required");
  if (obstacle.id == traffic.lead_id) {
    return bad_id(Fault::Kind::kOutOfRange, "is the state's lead_id; report each thing once");
  }
  if (std::ranges::count(traffic.obstacles.first(index), obstacle.id, &Obstacle::id) > 0) {
    return bad_id(Fault::Kind::kOutOfRange, "is that of an earlier one; report each thing once");
  }
  std::optional<Fault> fault;
  if (obstacle.gap_m != kInfinity) fault = kObstacleGapRange.Check(obstacle.gap_m);
  if (!fault && !IsUnset(obstacle.speed_mps)) fault = kObstacleSpeedRange.Check(obstacle.speed_mps);
  if (!fault && !IsUnset(obstacle.standstill_gap_m)) {
    fault = kObstacleStandstillRange.Check(obstacle.standstill_gap_m);
  }
  return fault;
}

}  // namespace

std::optional<Fault> FindFault(const Traffic& traffic) {
  if (traffic.obstacles.size() > kMaxObstacles) {
    return Fault{Fault::Kind::kOutOfRange, "obstacles",
                 absl::StrCat("obstacles has ", traffic.obstacles.size(),
                              " entries; a state may have ", kMaxObstacles, " at the most")};
  }
  for (std::size_t index = 0; index < traffic.obstacles.size(); ++index) {
    if (std::optional<Fault> fault = FindFaultAt(traffic, index)) {
      absl::StrAppend(&fault->message, " (the state's obstacle ", index, ", counted from 0)");
      return fault;
    }
  }
  return std::nullopt;
}

}  // namespace safegap
