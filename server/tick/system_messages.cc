#include "server/tick/system_messages.h"

#include "server/tick/describe.h"

// The structs and the messages name their fields alike. NUMBER fields may be unset.
// clang-format off
#define SAFEGAP_SYSTEM_STATE(NUMBER, LIST)                                                     \
  NUMBER(time_s) NUMBER(margin) NUMBER(lf_h) NUMBER(model_rate_bound) NUMBER(true_disturbance) \
  LIST(lg_h) LIST(nominal_input) LIST(min_input) LIST(max_input) LIST(applied_input)
#define SAFEGAP_SYSTEM_DIAGNOSTICS(NUMBER)                                            \
  NUMBER(disturbance_estimate) NUMBER(observer_error_bound) NUMBER(observer_residual) \
  NUMBER(observer_error) NUMBER(quadrature_error) NUMBER(sigma)
// clang-format on

#define SAFEGAP_READ_NUMBER(name) to.name = from.has_##name() ? from.name() : kUnset;
#define SAFEGAP_READ_LIST(name) to.name.assign(from.name().begin(), from.name().end());
#define SAFEGAP_WRITE_NUMBER(name) \
  IsUnset(from.name) ? to.clear_##name() : to.set_##name(from.name);
#define SAFEGAP_WRITE_LIST(name) to.mutable_##name()->Assign(from.name.begin(), from.name.end());

namespace safegap::server {

SystemState ToSystemState(const v1::SystemState& message) {
  const v1::SystemState& from = message;
  SystemState to{.new_barrier = message.new_barrier()};
  SAFEGAP_SYSTEM_STATE(SAFEGAP_READ_NUMBER, SAFEGAP_READ_LIST)
  return to;
}

SystemAnswer ToSystemAnswer(const v1::SystemCommand& message) {
  const v1::SystemDiagnostics& from = message.diagnostics();
  SystemAnswer to{.input = {message.input().begin(), message.input().end()},
                  .outcome = {.condition_met = message.condition_met(),
                              .lg_h_vanishes = from.lg_h_vanishes(),
                              .intervened = from.intervened(),
                              .saturated = from.saturated()},
                  .cold_start = from.cold_start(),
                  .theorem_conditions_hold = from.theorem_conditions_hold()};
  SAFEGAP_SYSTEM_DIAGNOSTICS(SAFEGAP_READ_NUMBER)
  for (const int reason : from.reasons())
    to.reasons |= 1U << (v1::Reason_IsValid(reason) ? reason : 0);
  return to;
}

void WriteSystemAnswer(const SystemAnswer& answer, v1::SystemCommand& command) {
  command.mutable_input()->Assign(answer.input.begin(), answer.input.end());
  command.set_condition_met(answer.outcome.condition_met);
  command.clear_error();
  const SystemAnswer& from = answer;
  v1::SystemDiagnostics& to = *command.mutable_diagnostics();
  SAFEGAP_SYSTEM_DIAGNOSTICS(SAFEGAP_WRITE_NUMBER)
  WriteReasons(answer.reasons, *to.mutable_reasons());
  to.set_cold_start(answer.cold_start);
  to.set_intervened(answer.outcome.intervened);
  to.set_saturated(answer.outcome.saturated);
  to.set_lg_h_vanishes(answer.outcome.lg_h_vanishes);
  to.set_theorem_conditions_hold(answer.theorem_conditions_hold);
}

void WriteSystemPast(const std::string& system_id, const SystemSnapshot& past,
                     v1::SystemState& state, v1::SystemCommand& command) {
  const SystemState& from = past.state;
  v1::SystemState& to = state;
  SAFEGAP_SYSTEM_STATE(SAFEGAP_WRITE_NUMBER, SAFEGAP_WRITE_LIST)
  state.set_system_id(system_id);
  state.set_new_barrier(past.state.new_barrier);
  command.set_system_id(system_id);
  command.set_time_s(past.state.time_s);
  WriteSystemAnswer(past.answer, command);
}

}  // namespace safegap::server
