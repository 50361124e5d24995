// A tick of control-affine systems, which take the slots that vehicles otherwise would.

#include <optional>
#include <string>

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
  if (!slot) return NoRoomFault("system_id", table.WhyNoRoom());
  Block& block = table.EditBlockOf(*slot);
  const int lane = LaneOf(*slot);
  const Profile& profile = fleet.profile_of(block, lane);
  const double step_s = state.time_s - block.latest_time_s(lane);
  const std::optional<SystemFilter>& past = block.systems[lane];
  const std::int64_t more_bytes =
      SystemBytes(state.lg_h.size()) - (past ? SystemBytes(past->snapshot().state.lg_h.size()) : 0);
  std::optional<Fault> fault = past && !ledger.LostReset(block, *slot, step_s)
                                   ? past->Check(state)
                                   : FindFault(state, SystemState());
  if (block.running(lane)) fault = TakenFault("system_id", "vehicle");
  if (!fault && ledger.context().require_config && !profile.declared) fault = NoConfigFault();
  if (!fault && !table.byte_share().HasRoomFor(more_bytes)) {
    fault = {kNoRoom, "lg_h", "lg_h does not fit: " + NoBytesLeft(table.byte_share().limit())};
  }
  if (fault) {
    table.ReleaseIfUnused(*slot);
    return fault;
  }
  table.byte_share().Add(more_bytes);
  if (step_s != 0) ledger.StartColdIfStale(block, *slot, step_s);
  const double previous_time_s = block.latest_time_s(lane);
  std::optional<SystemFilter>& system = block.systems.Edit(lane);
  if (!system) system.emplace(profile.parameters);
  WriteSystemAnswer(*system->Update(state), command);
  if (step_s != 0) block.SetDefaulted(BitOf(lane), !profile.declared);
  command.mutable_diagnostics()->set_default_config(HasLane(block.defaulted, lane));
  if (step_s == 0) return std::nullopt;  // a repeat

  if (!profile.declared) ledger.CountDefaultConfig(1);
  for (const double input : command.input()) ledger.Digest(state.time_s, input);
  table.MarkPresent(*slot);
  Answer<Lanes> answers;
  SetLane(answers, lane, block.LatestAnswer(lane));
  ledger.Record(BlockOf(*slot), BitOf(lane), previous_time_s, state.time_s, answers);
  return std::nullopt;
}

}  // namespace

void AnswerTick(const TickContext& context, const v1::FilterSystemsRequest& request,
                v1::FilterSystemsResponse& response) {
  response.Clear();
  Ledger ledger(context);
  for (const v1::SystemState& state : request.states()) {
    v1::SystemCommand& command = *response.add_commands();
    command.set_system_id(state.system_id());
    if (state.has_time_s()) command.set_time_s(state.time_s());
    if (const std::optional<Fault> fault = AnswerSystem(context.fleet, ledger, state, command)) {
      ledger.Reject(*fault, state.time_s());
      WriteError(*fault, *command.mutable_error());
    }
  }
  ledger.Close();
}

}  // namespace safegap::server
