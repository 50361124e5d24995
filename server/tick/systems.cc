// A tick of control-affine systems, which take the slots that vehicles otherwise would.

#include <optional>
#include <string>

#include "base/status_macros.h"
#include "server/fleet/errors.h"
#include "server/tick/system_messages.h"
#include "server/tick/tick.h"

namespace safegap::server {
namespace {

// What the core cannot see in a SystemState, where NaN stands for unset.
std::optional<Fault> FindSystemMessageFault(const v1::SystemState& state) {
  if (auto fault = FindIdFault("system_id", state.system_id(), Need::kRequired)) return fault;
  if (!state.has_time_s()) return MissingFault("time_s");
  if (!state.has_margin()) return MissingFault("margin");
  if (!state.has_lf_h()) return MissingFault("lf_h");
  if (IsUnset(state.model_rate_bound())) {
    return Range{"model_rate_bound", 0, kLargestSystemValue}.Check(kUnset);
  }
  if (IsUnset(state.true_disturbance())) {
    return Range{"true_disturbance", -kLargestSystemValue, kLargestSystemValue}.Check(kUnset);
  }
  return std::nullopt;
}

// Writes the answer, or returns why there is none.
std::optional<Fault> AnswerSystem(Fleet& fleet, Ledger& ledger, const v1::SystemState& message,
                                  v1::SystemCommand& command) {
  if (auto fault = FindSystemMessageFault(message)) return fault;
  const SystemState state = ToSystemState(message);
  VehicleTable& table = fleet.vehicles();
  const std::optional<Slot> slot = table.FindOrAdd(message.system_id());
  if (!slot) return NoRoomFault("system_id", table.slot_share());
  Block& block = table.EditBlockOf(*slot);
  const int lane = LaneOf(*slot);
  if (block.running(lane)) return TakenFault("system_id", "vehicle");

  std::optional<SystemFilter>& system = block.systems.Edit(lane);
  if (auto fault = system ? system->Check(state) : FindFault(state, SystemState())) {
    table.ReleaseIfUnused(*slot);
    return fault;
  }
  const double step_s = state.time_s - block.latest_time_s(lane);
  if (step_s != 0) ledger.StartColdIfStale(block, *slot, step_s);
  const double previous_time_s = block.latest_time_s(lane);
  if (!system) system.emplace(fleet.profile_of(block, lane).parameters);
  WriteSystemAnswer(*system->Update(state), command);
  if (step_s == 0) return std::nullopt;  // a repeat

  table.MarkPresent(*slot);
  Answer<Lanes> answers;
  SetLane(answers, lane, block.LatestAnswer(lane));
  ledger.Record(BlockOf(*slot), BitOf(lane), previous_time_s, state.time_s, answers);
  return std::nullopt;
}

}  // namespace

absl::Status AnswerTick(const TickContext& context, const v1::FilterSystemsRequest& request,
                        v1::FilterSystemsResponse& response) {
  SAFEGAP_RETURN_IF_ERROR(
      CheckBatch("states", request.states_size(), context.fleet.options().max_batch));
  response.Clear();
  Ledger ledger(context);
  for (const v1::SystemState& state : request.states()) {
    v1::SystemCommand& command = *response.add_commands();
    command.set_system_id(state.system_id());
    if (state.has_time_s()) command.set_time_s(state.time_s());
    if (const std::optional<Fault> fault = AnswerSystem(context.fleet, ledger, state, command)) {
      ++context.tally.rejected_states[static_cast<int>(fault->kind)];
      WriteError(*fault, *command.mutable_error());
    }
  }
  ledger.Close();
  return absl::OkStatus();
}

}  // namespace safegap::server
