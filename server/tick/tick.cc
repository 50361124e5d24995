#include "server/tick/tick.h"

#include <algorithm>
#include <string>

#include "absl/strings/str_cat.h"
#include "server/fleet/errors.h"

namespace safegap::server {
namespace {

// One list for each thread, so that a tick allocates none.
std::vector<std::pair<std::uint32_t, LaneSet>>& EmptyBlockList() {
  thread_local std::vector<std::pair<std::uint32_t, LaneSet>> list;
  list.clear();
  return list;
}

// Whether a vehicle that was restored after a crash can have sent states that the checkpoint lacks.
// Its commands in flight would then be other than the filter believes.
bool MissedStates(const Snapshot& saved, double time_s, const Parameters& parameters) {
  const double step_s = time_s - saved.memory.state.time_s;
  const std::vector<SentCommand<>>& sent = saved.in_flight;
  return step_s > parameters.constants().longest_hold ||
         (sent.size() > 1 && step_s > 1.5 * (sent[0].time_s - sent[1].time_s));
}

}  // namespace

Tick::Tick(const TickContext& context, std::string_view speed_field, LeadSpeedErrors& errors)
    : fleet_(context.fleet),
      vehicles_(fleet_.vehicles()),
      clock_(fleet_.clock(), fleet_.options().vehicle_expiry_s),
      tally_(context.tally),
      now_(context.now),
      speed_field_(speed_field),
      lead_speed_errors_(errors),
      answered_(EmptyBlockList()) {
  errors.Clear();
}

void Tick::Keep(Slot slot, const Offer& offer) {
  Block& block = vehicles_.EditBlockOf(slot);
  const int lane = LaneOf(slot);
  if (vehicles_.AddLeadSpeed(slot, offer.reading, fleet_.clock().latest_time_s)) {
    // Lead speeds keep no vehicle alive, but those of one that is yet to appear last as long.
    if (!HasLane(block.present, lane)) block.heard_at_s[lane] = fleet_.clock().elapsed_s;
    return;
  }
  const std::string limit =
      block.waiting_speeds[lane].entries().size() >= WaitingSpeeds::kCapacity
          ? absl::StrCat(WaitingSpeeds::kCapacity, " lead speeds already wait for this vehicle")
          : absl::StrCat(vehicles_.lead_speed_share().limit(),
                         " lead speeds already wait in the server; see --max-waiting-lead-speeds");
  RefuseLeadSpeed(offer.position, vehicles_.id(slot),
                  {kNoRoom, speed_field_,
                   absl::StrCat(std::string(speed_field_), " cannot wait for its state: ", limit)});
}

void Tick::RefuseLeadSpeed(int position, std::string_view vehicle_id, const Fault& fault) {
  ++tally_.rejected_lead_speeds[static_cast<int>(fault.kind)];
  v1::LeadSpeedError& error = *lead_speed_errors_.Add();
  error.set_position(position);
  error.set_vehicle_id(std::string(vehicle_id));
  WriteError(fault, *error.mutable_error());
}

void Tick::Submit(int position, Slot slot, const State<>& state, std::string_view lead_id,
                  const std::optional<Offer>& offer) {
  const int lane = LaneOf(slot);
  if (BlockOf(slot) != stage_.block_index || HasLane(stage_.lanes, lane)) Flush();
  Block& block = vehicles_.EditBlockOf(slot);
  const State<> latest{.time_s = block.filter.memory().state.time_s[lane]};
  if (!Follows(state, latest)) [[unlikely]] {
    if (offer) Keep(slot, *offer);
    return AnswerOutOfTurn(position, slot, state, lead_id);
  }
  if (clock_.Outlasts(state.time_s - latest.time_s) || HasLane(block.doubted, lane)) [[unlikely]] {
    StartColdIfStale(slot, state.time_s);
  }
  if (!HasLane(block.present, lane)) vehicles_.MarkPresent(slot);

  LeadNews<> news;
  if (lead_id != block.lead_ids[lane].view()) {
    block.lead_ids.Edit(lane) = Name(lead_id);
    news.changed = 1;
  }
  if (offer && !HasLane(block.waiting, lane) && offer->reading.time_s <= state.time_s &&
      offer->reading.lead_id == lead_id) {
    news.time_s = offer->reading.time_s;
    news.speed_mps = offer->reading.speed_mps;
  } else {
    if (offer) Keep(slot, *offer);
    if (HasLane(block.waiting, lane)) {
      if (const auto reading = vehicles_.TakeLeadSpeed(slot, lead_id, state.time_s)) {
        news.time_s = reading->time_s;
        news.speed_mps = reading->speed_mps;
      }
    }
  }
  SetLane(stage_.states, lane, state);
  SetLane(stage_.leads, lane, news);
  stage_.positions[lane] = position;
  stage_.block_index = BlockOf(slot);
  stage_.lanes |= BitOf(lane);
}

void Tick::AnswerOutOfTurn(int position, Slot slot, const State<>& state,
                           std::string_view lead_id) {
  const Block& block = vehicles_.block_of(slot);
  const int lane = LaneOf(slot);
  const std::optional<Fault> fault = FindFault(state, GetLane(block.filter.memory().state, lane),
                                               lead_id != block.lead_ids[lane].view());
  if (fault) return Refuse(position, slot, *fault, std::nullopt);
  Positions positions{};
  positions[lane] = position;
  Deliver(block, BitOf(lane), positions);
}

void Tick::StartColdIfStale(Slot slot, double time_s) {
  Block& block = vehicles_.EditBlockOf(slot);
  const int lane = LaneOf(slot);
  const double previous_time_s = block.filter.memory().state.time_s[lane];
  block.doubted &= ~BitOf(lane);
  if (clock_.Outlasts(time_s - previous_time_s)) {
    ++tally_.expired;
    clock_.Hear(time_s, previous_time_s, block.heard_at_s[lane]);
    vehicles_.ClearMemory(slot);
  } else if (MissedStates(block.filter.Save(lane), time_s,
                          fleet_.profile_of(block, lane).parameters)) {
    vehicles_.ClearMemory(slot);
  }
}

void Tick::Refuse(int position, std::optional<Slot> slot, const Fault& fault,
                  const std::optional<Offer>& offer) {
  ++tally_.rejected_states[static_cast<int>(fault.kind)];
  const Profile& profile = slot ? fleet_.profile_of(vehicles_.block_of(*slot), LaneOf(*slot))
                                : *fleet_.default_profile();
  DeliverError(position, fault, -profile.parameters.config().max_brake_mps2);
  if (!slot) return;
  if (offer) Keep(*slot, *offer);
  vehicles_.ReleaseIfUnused(*slot);
}

void Tick::Flush() {
  if (stage_.lanes == 0) return;
  Run(stage_.block_index, stage_.states, stage_.leads, std::exchange(stage_.lanes, 0),
      stage_.positions);
}

LaneSet Tick::Run(std::uint32_t block_index, const State<Lanes>& states,
                  const LeadNews<Lanes>& leads, LaneSet lanes, const Positions& positions) {
  Block& block = vehicles_.blocks().Edit(block_index);
  const Lanes previous_time_s = block.filter.memory().state.time_s;
  LaneSet answered = 0;
  while (lanes != 0) {
    const Profile& profile = fleet_.profile_of(block, std::countr_zero(lanes));
    LaneSet alike = lanes;
    if (!block.profiles.unused()) {
      ForEachLane(lanes, [&](int lane) {
        if (&fleet_.profile_of(block, lane) != &profile) alike &= ~BitOf(lane);
      });
    }
    answered |= block.filter.Update(profile.parameters, states, leads, alike).answered;
    lanes &= ~alike;
  }
  if (answered == 0) return 0;

  ClockAdvance clock = clock_;  // a local copy stays in registers
  ForEachLane(answered, [&](int lane) {
    block.heard_at_s[lane] =
        clock.Hear(states.time_s[lane], previous_time_s[lane], block.heard_at_s[lane]);
  });
  clock_ = clock;
  answered_.emplace_back(block_index, answered);
  const Tally::Findings findings =
      tally_.Count(block.filter.memory().answer, answered, lowest_margin_m_);
  block.violating = (block.violating & ~answered) | findings.violating;
  if (findings.troubled != 0) block.trouble.Mark(findings.troubled, now_);
  Deliver(block, answered, positions);
  return answered;
}

void Tick::Finish() {
  Flush();
  std::sort(lead_speed_errors_.pointer_begin(), lead_speed_errors_.pointer_end(),
            [](const auto* a, const auto* b) { return a->position() < b->position(); });
  if (answered_.empty()) return;
  fleet_.set_clock(clock_.after());
  const double now_s = fleet_.clock().elapsed_s;
  for (const auto& [index, lanes] : answered_) {
    Lanes& heard_at_s = vehicles_.blocks().Edit(index).heard_at_s;
    if (lanes == kAllLanes) {
      heard_at_s = now_s;
    } else {
      ForEachLane(lanes, [&](int lane) { heard_at_s[lane] = now_s; });
    }
  }
  tally_.lowest_margin.Add(lowest_margin_m_, now_);
  tally_.expired += fleet_.ExpireIdle();
}

}  // namespace safegap::server
