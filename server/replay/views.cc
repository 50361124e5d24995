#include "server/replay/views.h"

#include <algorithm>
#include <string>
#include <vector>

#include "server/tick/describe.h"

namespace safegap::server {
namespace {

// Of a column that may have one entry for all, or none.
template <class Value>
Value EntryAt(const google::protobuf::RepeatedField<Value>& column, int position, Value absent) {
  if (column.size() == 1) return column[0];
  return position < column.size() ? column[position] : absent;
}

std::string_view IfSound(std::string_view id) { return id.size() <= kMaxIdBytes ? id : ""; }

void ReadDiagnostics(const v1::DiagnosticColumns& columns, int at, v1::Diagnostics& d) {
#define SAFEGAP_NUMBER(field)                                                     \
  if (const double value = EntryAt(columns.field(), at, kUnset); !IsUnset(value)) \
    d.set_##field(value);
#define SAFEGAP_BOOLEAN(field, ...) d.set_##field(EntryAt(columns.field(), at, false));
  SAFEGAP_NUMERIC_DIAGNOSTICS(SAFEGAP_NUMBER)
  SAFEGAP_NUMBER(estimated_grade)
  SAFEGAP_BOOLEAN_DIAGNOSTICS(SAFEGAP_BOOLEAN)
  SAFEGAP_BOOLEAN(default_config, 0)
#undef SAFEGAP_NUMBER
#undef SAFEGAP_BOOLEAN
  d.set_constraint(static_cast<v1::Constraint>(EntryAt(columns.constraint(), at, 0)));
  WriteReasons(EntryAt(columns.reasons(), at, 0U), *d.mutable_reasons());
  if (at < columns.binding_obstacle_id_size()) {
    d.set_binding_obstacle_id(columns.binding_obstacle_id(at));
  }
}

}  // namespace

int CountAnswers(const v1::FilterResponse& response) { return response.commands_size(); }
int CountAnswers(const v1::FilterColumnsResponse& response) { return response.accel_mps2_size(); }

BriefAnswer BriefAt(const v1::FilterResponse& response, int position) {
  const v1::SafeCommand& command = response.commands(position);
  const v1::Diagnostics& d = command.diagnostics();
  BriefAnswer answer{.accel_mps2 = command.has_accel_mps2() ? command.accel_mps2() : kUnset,
                     .guaranteed = command.guaranteed(),
                     .collision_free = command.collision_free(),
                     .margin_m = d.has_margin_m() ? d.margin_m() : kUnset,
                     .intervened = d.intervened()};
  for (const int reason : d.reasons())
    answer.reasons |= v1::Reason_IsValid(reason) ? 1U << reason : 0;
  return answer;
}

BriefAnswer BriefAt(const v1::FilterColumnsResponse& response, int position) {
  const v1::DiagnosticColumns& d = response.diagnostics();
  return {.accel_mps2 = response.accel_mps2(position),
          .guaranteed = EntryAt(response.guaranteed(), position, false),
          .collision_free = EntryAt(response.collision_free(), position, false),
          .margin_m = EntryAt(d.margin_m(), position, kUnset),
          .intervened = EntryAt(d.intervened(), position, false),
          .reasons = EntryAt(d.reasons(), position, 0U)};
}

v1::SafeCommand CommandAt(const v1::FilterResponse& response, int position) {
  return response.commands(position);
}

v1::SafeCommand CommandAt(const v1::FilterColumnsResponse& response, int position) {
  v1::SafeCommand command;
  const auto error = std::partition_point(
      response.errors().begin(), response.errors().end(),
      [&](const v1::ColumnError& one) { return static_cast<int>(one.position()) < position; });
  if (error != response.errors().end() && static_cast<int>(error->position()) == position) {
    *command.mutable_error() = error->error();
    command.set_fallback_accel_mps2(error->fallback_accel_mps2());
    return command;
  }
  const BriefAnswer answer = BriefAt(response, position);
  command.set_accel_mps2(answer.accel_mps2);
  command.set_guaranteed(answer.guaranteed);
  command.set_collision_free(answer.collision_free);
  if (response.has_diagnostics()) {
    ReadDiagnostics(response.diagnostics(), position, *command.mutable_diagnostics());
  }
  return command;
}

BriefState RowView::Brief(int position) const {
  const v1::VehicleState& state = request_.states(position);
  return {IfSound(state.vehicle_id()), state.has_time_s() ? state.time_s() : kUnset,
          state.has_gap_m() ? state.gap_m() : kInfinity};
}

bool RowView::NamesAny(int position) const {
  const v1::VehicleState& state = request_.states(position);
  return !state.lead_id().empty() || !state.obstacles().empty();
}

void RowView::ForEachLeadSpeed(LeadSpeedVisitor visit) const {
  for (int i = 0; i < request_.lead_speeds_size(); ++i)
    visit(request_.lead_speeds(i).vehicle_id(), i);
}

ColumnView::ColumnView(Fleet& fleet, const v1::FilterColumnsRequest& request)
    : request_(request),
      vehicles_(fleet.vehicles()),
      roster_(*fleet.rosters().Find(request.roster_id())),
      obstacles_(request.obstacles(), request.speed_mps_size()) {}

std::string_view ColumnView::IdAt(int position) const {
  const Slot slot = (*roster_.slots)[position];
  if (Roster::IsSlot(slot)) return vehicles_.id(slot);
  return slot == Roster::kUnplaced ? roster_.UnplacedAt(position) : "";
}

std::string_view ColumnView::LeadIdAt(int position) const {
  return roster_.lead_ids != nullptr ? IfSound((*roster_.lead_ids)[position].view()) : "";
}

BriefState ColumnView::Brief(int position) const {
  return {IdAt(position), EntryAt(request_.time_s(), position, kUnset), request_.gap_m(position)};
}

bool ColumnView::NamesAny(int position) const {
  return !LeadIdAt(position).empty() || obstacles_.Has(position);
}

v1::VehicleState ColumnView::StateAt(int position) const {
  v1::VehicleState state;
  state.set_vehicle_id(std::string(IdAt(position)));
  state.set_lead_id(std::string(LeadIdAt(position)));
  WriteState({.time_s = EntryAt(request_.time_s(), position, kUnset),
              .speed_mps = request_.speed_mps(position),
              .gap_m = request_.gap_m(position),
              .nominal_accel_mps2 = EntryAt(request_.nominal_accel_mps2(), position, kInfinity),
              .applied_accel_mps2 = EntryAt(request_.applied_accel_mps2(), position, kUnset),
              .true_grade = EntryAt(request_.true_grade(), position, kUnset)},
             state);
  if (std::vector<Obstacle> obstacles; !obstacles_.Read(position, obstacles)) {
    for (const Obstacle& obstacle : obstacles) WriteObstacle(obstacle, *state.add_obstacles());
  }
  return state;
}

void ColumnView::ForEachLeadSpeed(LeadSpeedVisitor visit) const {
  for (int i = 0; i < request_.lead_speed_mps_size(); ++i) {
    if (!IsUnset(request_.lead_speed_mps(i))) visit(IdAt(i), i);
  }
}

v1::LeadSpeed ColumnView::LeadSpeedAt(int position) const {
  v1::LeadSpeed lead;
  lead.set_vehicle_id(std::string(IdAt(position)));
  lead.set_lead_id(std::string(LeadIdAt(position)));
  lead.set_speed_mps(request_.lead_speed_mps(position));
  lead.set_time_s(EntryAt(request_.lead_speed_time_s(), position,
                          EntryAt(request_.time_s(), position, kUnset)));
  return lead;
}

}  // namespace safegap::server
