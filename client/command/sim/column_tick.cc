#include "client/command/sim/column_tick.h"

#include <cstdint>
#include <limits>

#include "absl/strings/str_cat.h"

namespace safegap::sim {

ColumnTick::ColumnTick(client::Fleet& fleet, std::span<const Run> runs)
    : fleet_(fleet), runs_(runs) {}

absl::Status ColumnTick::Ask(double time_s, std::span<Follower* const> followers,
                             bool roster_changed) {
  Pack(time_s, followers, roster_changed);
  if (absl::Status status = fleet_.FilterColumns(request_, response_); !status.ok()) {
    // Not the user's input: the server was restarted, or someone deleted the fleet.
    if (!absl::IsNotFound(status)) return status;
    return absl::AbortedError(absl::StrCat("the server has lost the fleet: ", status.message()));
  }
  return Unpack(followers);
}

void ColumnTick::Pack(double time_s, std::span<Follower* const> followers, bool roster_changed) {
  constexpr double kNoValue = std::numeric_limits<double>::quiet_NaN();
  request_.Clear();
  request_.set_roster_id("simulate");
  request_.set_want_diagnostics(true);
  request_.add_time_s(time_s);
  for (const Follower* follower : followers) {
    const Sample& sample = follower->sample;
    const Readings& readings = follower->readings;
    if (roster_changed) {
      request_.add_vehicle_ids(VehicleId(runs_[sample.run], sample.vehicle));
      request_.add_lead_ids(follower->lead_in_range ? follower->lead_id : "");
    }
    const LeadSpeedReading lead = readings.lead.value_or(LeadSpeedReading{time_s, kNoValue});
    for (const RedLight& light : follower->lights) {
      v1::ObstacleColumns& obstacles = *request_.mutable_obstacles();
      obstacles.add_positions(request_.speed_mps_size());
      obstacles.add_ids(light.id);
      obstacles.add_gap_m(light.position_m - sample.position_m);
      obstacles.add_speed_mps(0);
      obstacles.add_standstill_gap_m(light.standstill_gap_m);
    }
    request_.add_speed_mps(readings.speed_mps);
    request_.add_gap_m(readings.gap_m);
    request_.add_nominal_accel_mps2(sample.nominal_accel_mps2);
    request_.add_lead_speed_mps(lead.speed_mps);
    request_.add_lead_speed_time_s(lead.time_s);
    request_.add_applied_accel_mps2(follower->applied_accel_mps2.value_or(kNoValue));
    request_.add_true_grade(sample.grade);
  }
}

absl::Status ColumnTick::Unpack(std::span<Follower* const> followers) const {
  const auto refusal = [&](std::uint32_t position, const v1::Error& error) {
    if (position >= followers.size()) return absl::InternalError(error.message());
    const Sample& sample = followers[position]->sample;
    return absl::FailedPreconditionError(
        absl::StrCat("the server refused vehicle '", VehicleId(runs_[sample.run], sample.vehicle),
                     "' at ", sample.time_s, " s: ", error.message()));
  };
  if (!response_.errors().empty()) {
    return refusal(response_.errors(0).position(), response_.errors(0).error());
  }
  if (!response_.lead_speed_errors().empty()) {
    return refusal(response_.lead_speed_errors(0).position(),
                   response_.lead_speed_errors(0).error());
  }

  bool complete = true;
  const auto take = [&](const auto& column, auto Sample::*member) {
    complete = complete && static_cast<std::size_t>(column.size()) == followers.size();
    for (int i = 0; complete && i < column.size(); ++i) followers[i]->sample.*member = column[i];
  };
  const v1::DiagnosticColumns& diagnostics = response_.diagnostics();
  take(response_.accel_mps2(), &Sample::accel_mps2);
  take(response_.guaranteed(), &Sample::guaranteed);
  // An older server sends no such column, and `guaranteed` implies it.
  take(response_.collision_free().empty() ? response_.guaranteed() : response_.collision_free(),
       &Sample::collision_free);
  take(diagnostics.max_safe_accel_mps2(), &Sample::max_safe_accel_mps2);
  take(diagnostics.disturbance_estimate_mps(), &Sample::disturbance_estimate_mps);
  take(diagnostics.observer_error_bound_mps(), &Sample::observer_error_bound_mps);
  take(diagnostics.observer_residual_mps(), &Sample::observer_residual_mps);
  take(diagnostics.observer_error_mps(), &Sample::observer_error_mps);
  take(diagnostics.intervened(), &Sample::intervened);
  take(diagnostics.reasons(), &Sample::reasons);
  take(diagnostics.constraint(), &Sample::constraint);
  return complete ? absl::OkStatus() : absl::InternalError("the server's answer lacks vehicles");
}

}  // namespace safegap::sim
