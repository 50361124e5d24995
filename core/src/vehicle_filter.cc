#include "safegap/core/vehicle_filter.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "core/kernel/witnesses.h"
#include "core/src/lone_step.h"
#include "core/src/reconfigure.h"

namespace safegap {
namespace {

absl::Status CheckLeadNews(const LeadNews<>& lead, double now_s) {
  if (IsUnset(lead.speed_mps) || kernel::HasUsableSpeed(lead, now_s)) return absl::OkStatus();
  std::optional<Fault> fault = kSpeedRange.Check(lead.speed_mps);
  if (!fault) fault = kTimeRange.Check(lead.time_s);
  return absl::InvalidArgumentError(
      absl::StrCat("the lead's ", fault ? fault->message : "time_s is after the state's"));
}

// The news, with what the IDs say.
LeadNews<> Named(LeadNews<> lead, const Traffic& traffic, const Snapshot& past) {
  if (traffic.lead_id != past.lead_id) lead.changed = 1;
  if (!traffic.lead_id.empty()) lead.named = 1;
  return lead;
}

}  // namespace

absl::StatusOr<Answer<>> VehicleFilter::Update(const State<>& state, const LeadNews<>& lead) {
  // With no ID, a lead that has changed is not the one that was named before.
  const std::string lead_id = lead.changed == 0 ? past_.lead_id : "";
  return Take(state, lead, {.lead_id = lead_id});
}

absl::StatusOr<Answer<>> VehicleFilter::Update(const State<>& state, const LeadNews<>& lead,
                                               const Traffic& traffic) {
  return Take(state, Named(lead, traffic, past_), traffic);
}

absl::StatusOr<VehicleFilter::Previewed> VehicleFilter::Preview(const State<>& state,
                                                                const LeadNews<>& lead,
                                                                const Traffic& traffic) const {
  const absl::StatusOr<Answer<>> answer = VehicleFilter(*this).Update(state, lead, traffic);
  if (!answer.ok()) return answer.status();
  if (!Follows(state, past_.memory.state)) return Previewed{.answer = *answer};
  return Previewed{.answer = *answer,
                   .required_gap_m = FindRequiredGap(parameters_, state,
                                                     Named(lead, traffic, past_), traffic, past_)};
}

absl::StatusOr<Answer<>> VehicleFilter::Take(const State<>& state, const LeadNews<>& lead,
                                             const Traffic& traffic) {
  std::optional<Fault> fault = FindFault(traffic);
  if (fault) return absl::InvalidArgumentError(fault->message);
  if (!Follows(state, past_.memory.state)) {
    fault = FindFault(state, past_.memory.state, lead.changed != 0);
    if (!fault) fault = FindRepeatFault(traffic.obstacles, past_.obstacles);
    if (fault) return absl::InvalidArgumentError(fault->message);
    return past_.memory.answer;
  }
  if (absl::Status status = CheckLeadNews(lead, state.time_s); !status.ok()) return status;
  StepAlone(parameters_, state, lead, traffic, past_);
  return past_.memory.answer;
}

void VehicleFilter::Reconfigure(const Parameters& parameters) {
  VoidOutdatedBounds(parameters_, parameters, past_.memory, past_.rare, past_.obstacles);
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
