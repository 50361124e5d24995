// Writes what a fleet holds into the API's messages.

#ifndef SAFEGAP_SERVER_TICK_DESCRIBE_H_
#define SAFEGAP_SERVER_TICK_DESCRIBE_H_

#include <bit>
#include <cstdint>
#include <string>
#include <string_view>

#include "safegap/v1/filter.pb.h"
#include "safegap/v1/fleet.pb.h"
#include "server/fleet/fleet.h"

namespace safegap::server {

// The grade that a running lane's estimate stands for.
inline double EstimatedGradeOf(const Fleet& fleet, const Block& block, int lane) {
  const Memory<Lanes>& memory = block.filter.memory();
  return EstimatedGrade(memory.answer.disturbance_estimate_mps[lane], memory.time_headway_s[lane],
                        fleet.profile_of(block, lane).parameters.config());
}

// The ID of the obstacle that set a lane's latest ceiling, or null.
inline const std::string* BindingObstacle(const Block& block, int lane) {
  for (const TrackedObstacle& obstacle : block.filter.obstacles(lane)) {
    if (obstacle.binds) return &obstacle.seen.id;
  }
  return nullptr;
}

// Overwrites a list of Reason with the bits that are set.
inline void WriteReasons(std::uint32_t bits, google::protobuf::RepeatedField<int>& reasons) {
  reasons.Clear();
  for (; bits != 0; bits &= bits - 1) reasons.Add(std::countr_zero(bits));
}

// These two fill an empty message. The first leaves out the IDs and the obstacles.
void WriteState(const State<>& state, v1::VehicleState& message);
void WriteObstacle(const Obstacle& obstacle, v1::Obstacle& message);

// Sets each numeric diagnostic that the answer has, and clears the others.
void WriteNumbers(const Answer<>& answer, v1::Diagnostics& diagnostics);

// Overwrites every field of `command` but vehicle_id and time_s with a running lane's answer, and
// its EstimatedGradeOf. A message that is used again needs no allocation.
void WriteAnswer(const Block& block, int lane, double estimated_grade, v1::SafeCommand& command);

v1::Vehicle DescribeVehicle(const Fleet& fleet, Slot slot);
v1::Fleet DescribeFleet(std::string_view fleet_id, const Fleet& fleet);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_TICK_DESCRIBE_H_
