#include "server/tick/describe.h"

#include <string>

#include "server/tick/system_messages.h"

namespace safegap::server {

// The core's enums go on the wire as they are.
#define SAFEGAP_AGREE(ours, theirs) \
  static_assert(static_cast<int>(ours) == (theirs), "answer.h and filter.proto differ at " #ours);
#define SAFEGAP_CONSTRAINT(name, wire) SAFEGAP_AGREE(Constraint::name, v1::CONSTRAINT_##wire)
#define SAFEGAP_REASON(name, wire) SAFEGAP_AGREE(ReasonNumber::name, v1::REASON_##wire)
SAFEGAP_CONSTRAINTS(SAFEGAP_CONSTRAINT)
SAFEGAP_REASONS(SAFEGAP_REASON)
SAFEGAP_AGREE(kLastConstraint, v1::Constraint_MAX)
SAFEGAP_AGREE(ReasonNumber::kEnd, v1::Reason_ARRAYSIZE)

void WriteState(const State<>& state, v1::VehicleState& message) {
  message.set_time_s(state.time_s);
  message.set_speed_mps(state.speed_mps);
  if (state.gap_m != kInfinity) message.set_gap_m(state.gap_m);
  if (state.nominal_accel_mps2 != kInfinity)
    message.set_nominal_accel_mps2(state.nominal_accel_mps2);
  if (!IsUnset(state.applied_accel_mps2)) message.set_applied_accel_mps2(state.applied_accel_mps2);
  if (!IsUnset(state.true_grade)) message.set_true_grade(state.true_grade);
}

void WriteObstacle(const Obstacle& obstacle, v1::Obstacle& message) {
  message.set_id(obstacle.id);
  if (obstacle.gap_m != kInfinity) message.set_gap_m(obstacle.gap_m);
  if (!IsUnset(obstacle.speed_mps)) message.set_speed_mps(obstacle.speed_mps);
  if (!IsUnset(obstacle.standstill_gap_m)) message.set_standstill_gap_m(obstacle.standstill_gap_m);
}

void WriteNumbers(const Answer<>& answer, v1::Diagnostics& diagnostics) {
#define SAFEGAP_WRITE(field) \
  IsUnset(answer.field) ? diagnostics.clear_##field() : diagnostics.set_##field(answer.field);
  SAFEGAP_NUMERIC_DIAGNOSTICS(SAFEGAP_WRITE)
#undef SAFEGAP_WRITE
}

void WriteAnswer(const Block& block, int lane, double estimated_grade, v1::SafeCommand& command) {
  const Answer<> answer = GetLane(block.filter.memory().answer, lane);
  command.set_accel_mps2(answer.accel_mps2);
  command.set_guaranteed(answer.guaranteed());
  command.set_collision_free(answer.collision_free());
  command.clear_error();
  command.clear_fallback_accel_mps2();

  v1::Diagnostics& d = *command.mutable_diagnostics();
  WriteNumbers(answer, d);
  d.set_estimated_grade(estimated_grade);
  d.set_constraint(static_cast<v1::Constraint>(answer.constraint()));
  WriteReasons(answer.reasons(), *d.mutable_reasons());
  d.set_default_config(HasLane(block.defaulted, lane));
  const std::string* binding = BindingObstacle(block, lane);
  binding != nullptr ? d.set_binding_obstacle_id(*binding) : d.clear_binding_obstacle_id();
  d.clear_required_gap_m();
#define SAFEGAP_WRITE(field, name, bit) d.set_##field(answer.has(flag::name));
  SAFEGAP_BOOLEAN_DIAGNOSTICS(SAFEGAP_WRITE)
#undef SAFEGAP_WRITE
}

v1::Vehicle DescribeVehicle(const Fleet& fleet, Slot slot) {
  const Block& block = fleet.vehicles().block_of(slot);
  const int lane = LaneOf(slot);
  v1::Vehicle vehicle;
  vehicle.set_vehicle_id(block.ids[lane].str());
  *vehicle.mutable_config() = ToMessage(fleet.profile_of(block, lane));
  if (const ProfilePtr& own = block.own_profile(lane))
    *vehicle.mutable_vehicle_config() = FromWire(own->wire);
  if (const std::optional<SystemFilter>& system = block.systems[lane]) {
    WriteSystemPast(vehicle.vehicle_id(), system->snapshot(), *vehicle.mutable_system_state(),
                    *vehicle.mutable_system_command());
    vehicle.mutable_system_command()->mutable_diagnostics()->set_default_config(
        HasLane(block.defaulted, lane));
  }
  if (!block.running(lane)) return vehicle;

  const State<> latest = GetLane(block.filter.memory().state, lane);
  v1::VehicleState& state = *vehicle.mutable_state();
  state.set_vehicle_id(vehicle.vehicle_id());
  state.set_lead_id(block.lead_ids[lane].str());
  WriteState(latest, state);
  for (const TrackedObstacle& tracked : block.filter.obstacles(lane)) {
    WriteObstacle(tracked.seen, *state.add_obstacles());
  }

  v1::SafeCommand& command = *vehicle.mutable_command();
  command.set_vehicle_id(vehicle.vehicle_id());
  command.set_time_s(latest.time_s);
  WriteAnswer(block, lane, EstimatedGradeOf(fleet, block, lane), command);
  return vehicle;
}

v1::Fleet DescribeFleet(std::string_view fleet_id, const Fleet& fleet) {
  v1::Fleet description;
  description.set_fleet_id(std::string(fleet_id));
  description.set_vehicle_count(fleet.vehicles().present());
  if (!IsUnset(fleet.clock().latest_time_s)) description.set_time_s(fleet.clock().latest_time_s);
  const FleetConfig& config = fleet.config();
  *description.mutable_config() = ToMessage(*config.default_profile());
  description.set_config_revision(config.revision());
  *description.mutable_fleet_config() = FromWire(config.default_profile()->wire);
  *description.mutable_server_config() = FromWire(config.common().server.wire);
  *description.mutable_inherited_config() = FromWire(config.common().inherited.wire);
  *description.mutable_sequence() = fleet.sequence();
  fleet.advisor().Write(*description.mutable_advice());
  return description;
}

}  // namespace safegap::server
