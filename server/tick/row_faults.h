// The checks of a row that the core cannot make: of a field that is missing, or that is set to the
// very value which the core takes for absent.

#ifndef SAFEGAP_SERVER_TICK_ROW_FAULTS_H_
#define SAFEGAP_SERVER_TICK_ROW_FAULTS_H_

#include <optional>

#include "safegap/core/obstacle.h"
#include "server/fleet/errors.h"

namespace safegap::server {

inline std::optional<Fault> FindLeadSpeedFault(const v1::LeadSpeed& lead) {
  if (auto fault = FindIdFault("vehicle_id", lead.vehicle_id(), Need::kRequired)) return fault;
  if (auto fault = FindIdFault("lead_id", lead.lead_id(), Need::kOptional)) return fault;
  if (!lead.has_time_s()) return MissingFault(kTimeRange.field);
  if (!kTimeRange.Contains(lead.time_s())) return kTimeRange.Check(lead.time_s());
  if (!lead.has_speed_mps()) return MissingFault(kSpeedRange.field);
  if (!kSpeedRange.Contains(lead.speed_mps())) return kSpeedRange.Check(lead.speed_mps());
  return std::nullopt;
}

inline std::optional<Fault> FindMessageFault(const v1::VehicleState& state) {
  if (auto fault = FindIdFault("lead_id", state.lead_id(), Need::kOptional)) return fault;
  if (!state.has_time_s()) return MissingFault(kTimeRange.field);
  if (!state.has_speed_mps()) return MissingFault(kSpeedRange.field);
  if (state.gap_m() == kInfinity) return kGapRange.Check(kInfinity);
  if (state.nominal_accel_mps2() == kInfinity) return kNominalRange.Check(kInfinity);
  if (IsUnset(state.applied_accel_mps2())) return kAppliedRange.Check(kUnset);
  if (IsUnset(state.true_grade())) return kGradeRange.Check(kUnset);
  for (const v1::Obstacle& obstacle : state.obstacles()) {
    if (auto fault = FindIdFault("obstacles.id", obstacle.id(), Need::kRequired)) return fault;
    if (obstacle.gap_m() == kInfinity) return kObstacleGapRange.Check(kInfinity);
    if (IsUnset(obstacle.speed_mps())) return kObstacleSpeedRange.Check(kUnset);
    if (IsUnset(obstacle.standstill_gap_m())) return kObstacleStandstillRange.Check(kUnset);
  }
  return std::nullopt;
}

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_TICK_ROW_FAULTS_H_
