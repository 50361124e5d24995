#include "server/replay/examiner.h"

#include <algorithm>
#include <utility>

#include "server/fleet/waiting_speeds.h"

namespace safegap::server {
namespace {

absl::string_view Key(std::string_view id) { return {id.data(), id.size()}; }

}  // namespace

FleetExaminer::FleetExaminer(const std::string& fleet_id, Inquiry& inquiry) : inquiry_(inquiry) {
  summary_.set_fleet_id(fleet_id);
  for (const v1::VehicleName& name : inquiry.query.vehicles()) {
    if (!name.has_fleet_id() || name.fleet_id() == fleet_id) watched_[name.vehicle_id()];
  }
}

// Callers tend to send their vehicles in the same order each tick, which spares the look-up.
FleetExaminer::Vehicle& FleetExaminer::VehicleAt(int position, std::string_view id) {
  if (position >= std::ssize(latest_order_)) latest_order_.resize(position + 1);
  auto*& entry = latest_order_[position];
  if (entry == nullptr || entry->first != id) entry = &*vehicles_.try_emplace(Key(id)).first;
  return entry->second;
}

template <class View, class Response>
void FleetExaminer::CollectLeadSpeeds(const View& view, const Response& response) {
  view.ForEachLeadSpeed([&](std::string_view vehicle_id, int position) {
    const auto watched = watched_.find(Key(vehicle_id));
    if (watched == watched_.end() ||
        std::ranges::binary_search(
            response.lead_speed_errors(), position, {},
            [](const auto& error) { return static_cast<int>(error.position()); })) {
      return;
    }
    std::vector<v1::LeadSpeed>& waiting = watched->second.lead_speeds;
    if (waiting.size() > WaitingSpeeds::kCapacity) waiting.erase(waiting.begin());
    waiting.push_back(view.LeadSpeedAt(position));
  });
}

// Adds what earlier requests have brought: the lead's speed and the config.
void FleetExaminer::AddPast(const Fleet& fleet, Watched& watched, v1::ReplayedSample& sample) {
  const v1::VehicleState& state = sample.state();
  watched.sampled = true;
  if (!sample.command().has_error()) {
    std::erase_if(watched.lead_speeds, [&](const v1::LeadSpeed& lead) {
      if (lead.time_s() > state.time_s()) return false;
      if (lead.lead_id() != state.lead_id()) {
        return lead.time_s() <= state.time_s() - WaitingSpeeds::kOtherLeadLifeS;
      }
      if (!sample.has_lead_speed() || lead.time_s() >= sample.lead_speed().time_s()) {
        *sample.mutable_lead_speed() = lead;
      }
      return true;
    });
  }
  const std::uint64_t revision = fleet.config().revision();
  if (std::exchange(watched.config_revision, revision) == revision) return;
  const OwnLayer* own = fleet.vehicles().FindOwnLayer(state.vehicle_id());
  const v1::VehicleConfig config =
      ToMessage(own != nullptr ? *own->profile : *fleet.config().default_profile());
  if (std::exchange(watched.config, WireOf(config)) != WireOf(config)) {
    *sample.mutable_config() = config;
  }
}

template <class View, class Response>
void FleetExaminer::TakeTick(const Fleet& fleet, const View& view,
                             const Comparison<Response>& answers, bool is_preview) {
  v1::ReplayTotals& totals = inquiry_.totals;
  const std::uint64_t differences_before = totals.differences();
  if (!watched_.empty() && !is_preview) CollectLeadSpeeds(view, answers.replayed());
  double first_s = summary_.has_first_time_s() ? summary_.first_time_s() : kInfinity;
  double last_s = summary_.has_last_time_s() ? summary_.last_time_s() : -kInfinity;

  for (int position = 0; position < answers.size(); ++position) {
    const bool differs = answers.Differs(position);
    if (differs) answers.Count(position, totals);
    const BriefState state = view.Brief(position);
    if (state.vehicle_id.empty() || (is_preview && !differs)) continue;

    Vehicle& vehicle = VehicleAt(position, state.vehicle_id);
    Watched* watched = nullptr;
    if (!is_preview) {
      const BriefAnswer answer = answers.Brief(position);
      if (!vehicle.chronicle.Add(state, answer, [&] { return view.NamesAny(position); })) continue;
      if (!answer.refused()) {
        first_s = Min(first_s, state.time_s);
        last_s = Max(last_s, state.time_s);
      }
      const auto found = watched_.find(Key(state.vehicle_id));
      if (found != watched_.end()) watched = &found->second;
    }
    if (watched == nullptr) {
      if (!differs || inquiry_.differing_samples == inquiry_.query.differing_samples() ||
          std::exchange(vehicle.has_differed, true)) {
        continue;
      }
      ++inquiry_.differing_samples;
    }

    v1::ReplayEvent event;
    v1::ReplayedSample& sample = *event.mutable_sample();
    sample.set_fleet_id(summary_.fleet_id());
    sample.set_episode(vehicle.chronicle.episode());
    sample.set_preview(is_preview);
    *sample.mutable_state() = view.StateAt(position);
    *sample.mutable_command() = answers.Command(position);
    if (differs) *sample.mutable_replayed() = CommandAt(answers.replayed(), position);
    if (watched != nullptr) AddPast(fleet, *watched, sample);
    inquiry_.emit(event);
  }

  if (first_s <= last_s) {
    summary_.set_first_time_s(first_s);
    summary_.set_last_time_s(last_s);
  }
  const bool differs_alone = answers.TickDiffers() && totals.differences() == differences_before;
  totals.set_differences(totals.differences() + (differs_alone ? 1 : 0));
  totals.set_answers(totals.answers() + std::max(answers.size(), 1));
}

template void FleetExaminer::TakeTick(const Fleet&, const RowView&,
                                      const Comparison<v1::FilterResponse>&, bool);
template void FleetExaminer::TakeTick(const Fleet&, const ColumnView&,
                                      const Comparison<v1::FilterColumnsResponse>&, bool);

void FleetExaminer::NoteState(const Fleet& fleet) {
  profile_ = fleet.config().default_profile();
  const std::uint64_t revision = fleet.config().revision();
  if (std::exchange(config_revision_, revision).value_or(revision) != revision) {
    summary_.set_config_changes(summary_.config_changes() + 1);
  }
  const Findings findings = fleet.advisor().findings();
  AdviceList news;
  fleet.advisor().Write(news, findings & ~std::exchange(findings_, findings));
  for (const v1::Advice& advice : news) advice_[advice.field()] = advice;
}

void FleetExaminer::NoteReset(std::string_view vehicle_id) {
  if (const auto found = vehicles_.find(Key(vehicle_id)); found != vehicles_.end()) {
    found->second.chronicle.NoteReset();
  }
  if (const auto found = watched_.find(Key(vehicle_id)); found != watched_.end()) {
    found->second.lead_speeds.clear();
  }
}

void FleetExaminer::NoteResetOfAll() {
  for (auto& [id, vehicle] : vehicles_) vehicle.chronicle.NoteReset();
  for (auto& [id, watched] : watched_) watched.lead_speeds.clear();
}

bool FleetExaminer::Watches(std::string_view vehicle_id) const {
  return watched_.contains(Key(vehicle_id));
}

bool FleetExaminer::HasSampled(std::string_view vehicle_id) const {
  const auto found = watched_.find(Key(vehicle_id));
  return found != watched_.end() && found->second.sampled;
}

void FleetExaminer::Finish() {
  v1::ReplayEvent event;
  if (inquiry_.query.summaries()) {
    std::vector<const decltype(vehicles_)::value_type*> in_order;
    in_order.reserve(vehicles_.size());
    for (const auto& entry : vehicles_) in_order.push_back(&entry);
    std::ranges::sort(in_order, {},
                      [](const auto* entry) -> std::string_view { return entry->first; });
    for (const auto* entry : in_order) {
      v1::VehicleSummary& summary = *event.mutable_vehicle();
      summary.Clear();
      summary.set_fleet_id(summary_.fleet_id());
      summary.set_vehicle_id(entry->first);
      entry->second.chronicle.Write(summary);
      if (summary.samples() + summary.refused() > 0) inquiry_.emit(event);
    }
  }
  v1::FleetSummary& fleet = *event.mutable_fleet() = summary_;
  if (profile_ != nullptr) *fleet.mutable_config() = ToMessage(*profile_);
  for (const auto& [field, advice] : advice_) *fleet.add_advice() = advice;
  inquiry_.emit(event);
}

}  // namespace safegap::server
