#include "safegap/core/vehicle_filter.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/kernel/step.h"
#include "core/src/reconfigure.h"

namespace safegap {
namespace {

// The commands of one vehicle, as kernel::Step reads and writes them.
struct OwnCommands {
  int size() const { return static_cast<int>(commands.size()); }
  SentCommand<> Get(int index) const { return commands[index]; }
  void Put(int index, const SentCommand<>& command) const { commands[index] = command; }
  void Append(const SentCommand<>& command) const { commands.push_back(command); }

  std::vector<SentCommand<>>& commands;
};

absl::Status CheckLeadNews(const LeadNews<>& lead, double now_s) {
  if (IsUnset(lead.speed_mps) || kernel::HasUsableSpeed(lead, now_s)) return absl::OkStatus();
  std::optional<Fault> fault = kSpeedRange.Check(lead.speed_mps);
  if (!fault) fault = kTimeRange.Check(lead.time_s);
  return absl::InvalidArgumentError(
      absl::StrCat("the lead's ", fault ? fault->message : "time_s is after the state's"));
}

}  // namespace

absl::StatusOr<Answer<>> VehicleFilter::Update(const State<>& state, const LeadNews<>& lead) {
  Memory<>& memory = past_.memory;
  if (!Follows(state, memory.state)) {
    const std::optional<Fault> fault = FindFault(state, memory.state, lead.changed != 0);
    if (fault) return absl::InvalidArgumentError(fault->message);
    return memory.answer;
  }
  if (absl::Status status = CheckLeadNews(lead, state.time_s); !status.ok()) return status;
  kernel::Step(parameters_, state, lead, memory, past_.rare, OwnCommands{past_.in_flight}, true,
               [&](const Memory<>& after, const RareMemory<>& rare) {
                 memory = after;
                 past_.rare = rare;
               });
  return memory.answer;
}

void VehicleFilter::Reconfigure(const Parameters& parameters) {
  VoidOutdatedBounds(parameters_, parameters, past_.memory, past_.rare);
  parameters_ = parameters;
}

Snapshot VehicleFilter::Save() const {
  Snapshot snapshot = past_;
  std::erase_if(snapshot.in_flight, [](const SentCommand<>& c) { return c.time_s == -kInfinity; });
  return snapshot;
}

absl::Status VehicleFilter::Restore(Snapshot snapshot) {
  if (absl::Status status = CheckSnapshot(snapshot); !status.ok()) return status;
  past_ = std::move(snapshot);
  return absl::OkStatus();
}

}  // namespace safegap
