#include "server/tick/tick.h"

#include <algorithm>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "server/fleet/errors.h"
#include "server/tick/sampling.h"

namespace safegap::server {
namespace {

// A state waits for its neighbours while no more blocks than this do.
constexpr std::size_t kMostStages = 2048;

// The lanes for which some layer declares something.
LaneSet DeclaredLanes(const FleetConfig& config, const Block& block) {
  if (config.default_profile()->declared) return kAllLanes;
  LaneSet lanes = 0;
  for (int lane = 0; lane < kLanes; ++lane) lanes |= block.own_profile(lane) ? BitOf(lane) : 0;
  return lanes;
}

}  // namespace

Tick::Tick(const TickContext& context, std::string_view speed_field, LeadSpeedErrors& errors)
    : fleet_(context.fleet),
      vehicles_(fleet_.vehicles()),
      ledger_(context),
      speed_field_(speed_field),
      lead_speed_errors_(errors),
      stages_(StagesOfThisThread()) {
  errors.Clear();
}

std::vector<Tick::Stage>& Tick::StagesOfThisThread() {
  thread_local std::vector<Stage> stages;
  return stages;
}

void Tick::Keep(Slot slot, const Offer& offer) {
  Block& block = vehicles_.EditBlockOf(slot);
  const int lane = LaneOf(slot);
  if (vehicles_.AddLeadSpeed(slot, offer.reading, fleet_.clock().latest_time_s)) {
    // Lead speeds keep no vehicle alive, but those of one that is yet to appear last as long.
    if (!HasLane(block.present, lane)) block.heard_at_s[lane] = fleet_.clock().elapsed_s;
    return;
  }
  std::string limit = NoBytesLeft(vehicles_.byte_share().limit());
  if (block.waiting_speeds[lane].entries().size() >= WaitingSpeeds::kCapacity) {
    limit = absl::StrCat(WaitingSpeeds::kCapacity, " lead speeds already wait for this vehicle");
  } else if (!vehicles_.lead_speed_share().HasRoomFor(1)) {
    limit = absl::StrCat(vehicles_.lead_speed_share().limit(),
                         " lead speeds already wait in the server; see --max-waiting-lead-speeds");
  }
  RefuseLeadSpeed(offer.position, vehicles_.id(slot),
                  {kNoRoom, speed_field_,
                   absl::StrCat(std::string(speed_field_), " cannot wait for its state: ", limit)});
}

void Tick::RefuseLeadSpeed(int position, std::string_view vehicle_id, const Fault& fault) {
  ledger_.RejectLeadSpeed(fault);
  WriteLeadSpeedError(position, vehicle_id, fault, *lead_speed_errors_.Add());
}

LaneSet Tick::Screened(const Block& block) const {
  const TickContext& context = ledger_.context();
  if (context.overdrawn) return kAllLanes;
  return context.require_config ? kAllLanes & ~DeclaredLanes(fleet_.config(), block) : 0;
}

std::optional<Fault> Tick::Screen(const Block& block, int lane, const Traffic& traffic) const {
  if (ledger_.context().require_config && !fleet_.profile_of(block, lane).declared) {
    return NoConfigFault();
  }
  // Obstacles and commands in flight are all that a vehicle can make grow without asking for room.
  if (ledger_.context().overdrawn &&
      traffic.obstacles.size() > block.filter.obstacles(lane).size()) {
    return Fault{kNoRoom, "obstacles",
                 "obstacles has more than at the latest state, and " +
                     NoBytesLeft(vehicles_.byte_share().limit())};
  }
  constexpr std::size_t kManyCommands = 32;
  if (ledger_.context().overdrawn && block.filter.Save(lane).in_flight.size() > kManyCommands) {
    return Fault{kNoRoom, kTimeRange.field,
                 "time_s would add to a long list of commands in flight, and " +
                     NoBytesLeft(vehicles_.byte_share().limit())};
  }
  return std::nullopt;
}

void Tick::Submit(int position, Slot slot, const State<>& state, const Traffic& traffic,
                  const std::optional<Offer>& offer) {
  const int lane = LaneOf(slot);
  if (const std::uint32_t mark = marks_[BlockOf(slot)];
      mark != 0 && HasLane(stages_[mark - 1].lanes, lane)) {
    Flush(BlockOf(slot));
  }
  Block& block = vehicles_.EditBlockOf(slot);
  if (block.systems[lane]) [[unlikely]] {
    return Refuse(position, slot, TakenFault("vehicle_id", "system"), offer);
  }
  if (!traffic.obstacles.empty()) {
    if (const auto fault = FindFault(traffic)) return Refuse(position, slot, *fault, offer);
  }
  if (HasLane(Screened(block), lane)) [[unlikely]] {
    if (const std::optional<Fault> fault = Screen(block, lane, traffic)) {
      return Refuse(position, slot, *fault, std::nullopt, state.time_s);
    }
  }
  const State<> latest{.time_s = block.filter.memory().state.time_s[lane]};
  const bool restarts = ledger_.LostReset(block, slot, state.time_s - latest.time_s);
  if (!Follows(state, restarts ? State<>() : latest)) [[unlikely]] {
    if (offer) Keep(slot, *offer);
    return AnswerOutOfTurn(position, slot, state, traffic);
  }
  ledger_.StartColdIfStale(block, slot, state.time_s - latest.time_s);
  if (!HasLane(block.present, lane)) vehicles_.MarkPresent(slot);

  const std::string_view lead_id = traffic.lead_id;
  LeadNews<> news = TakeLeadSpeed(slot, state.time_s, lead_id, offer);
  news.named = lead_id.empty() ? 0 : 1;
  Name previous;
  if (lead_id != block.lead_ids[lane].view()) {
    previous = std::exchange(block.lead_ids.Edit(lane), Name(lead_id));
    news.changed = 1;
  }
  if (!traffic.obstacles.empty() || !block.filter.obstacles(lane).empty() ||
      ledger_.context().required_gap_m != nullptr) [[unlikely]] {
    return RunAlone(position, slot,
                    {state, news, traffic, news.changed > 0 ? previous.view() : lead_id});
  }
  Stage& stage = OpenStage(BlockOf(slot));
  SetLane(stage.states, lane, state);
  SetLane(stage.leads, lane, news);
  stage.positions[lane] = position;
  stage.lanes |= BitOf(lane);
  if (stage.lanes == kAllLanes) Flush(BlockOf(slot));
}

LeadNews<> Tick::TakeLeadSpeed(Slot slot, double time_s, std::string_view lead_id,
                               const std::optional<Offer>& offer) {
  const auto any_waits = [&] { return HasLane(vehicles_.block_of(slot).waiting, LaneOf(slot)); };
  if (offer && !any_waits() && offer->reading.time_s <= time_s &&
      offer->reading.lead_id == lead_id) {
    return {.time_s = offer->reading.time_s, .speed_mps = offer->reading.speed_mps};
  }
  if (offer) Keep(slot, *offer);
  if (!any_waits()) return {};
  const std::optional<LeadReading> reading = vehicles_.TakeLeadSpeed(slot, lead_id, time_s);
  if (!reading) return {};
  return {.time_s = reading->time_s, .speed_mps = reading->speed_mps};
}

void Tick::RunAlone(int position, Slot slot, const VehicleBlock::LoneState& next) {
  Block& block = vehicles_.EditBlockOf(slot);
  const int lane = LaneOf(slot);
  const Profile& profile = fleet_.profile_of(block, lane);
  if (double* required_gap_m = ledger_.context().required_gap_m) {
    *required_gap_m = block.filter.RequiredGap(profile.parameters, lane, next);
  }
  const std::int64_t more =
      std::ssize(next.traffic.obstacles) - std::ssize(block.filter.obstacles(lane));
  vehicles_.byte_share().Add(more * kObstacleBytes);
  const Memory<Lanes>& memory = block.filter.memory();
  const Lanes previous_time_s = memory.state.time_s;
  const Moment before = MomentOf(memory, lane);
  block.filter.UpdateAlone(profile.parameters, lane, next);
  if (fleet_.advisor().WantsSamples()) {
    GiveSample(block, slot, profile.parameters, before, next.lead, fleet_.advisor());
  }
  NoteProfiles(block, BitOf(lane));
  ledger_.Record(BlockOf(slot), BitOf(lane), previous_time_s, memory.state.time_s, memory.answer);
  Positions positions{};
  positions[lane] = position;
  Deliver(block, BitOf(lane), positions);
}

void Tick::NoteProfiles(Block& block, LaneSet lanes) {
  const LaneSet defaulted = lanes & ~DeclaredLanes(fleet_.config(), block);
  block.defaulted = (block.defaulted & ~lanes) | defaulted;
  if (defaulted != 0) ledger_.CountDefaultConfig(std::popcount(defaulted));
}

void Tick::AnswerOutOfTurn(int position, Slot slot, const State<>& state, const Traffic& traffic) {
  const Block& block = vehicles_.block_of(slot);
  const int lane = LaneOf(slot);
  std::optional<Fault> fault = FindFault(state, GetLane(block.filter.memory().state, lane),
                                         traffic.lead_id != block.lead_ids[lane].view());
  if (!fault) fault = FindRepeatFault(traffic.obstacles, block.filter.obstacles(lane));
  if (fault) return Refuse(position, slot, *fault, std::nullopt);
  Positions positions{};
  positions[lane] = position;
  Deliver(block, BitOf(lane), positions);
}

void Tick::Refuse(int position, std::optional<Slot> slot, const Fault& fault,
                  const std::optional<Offer>& offer, double time_s) {
  ledger_.Reject(fault, time_s);
  const Profile& profile = slot ? fleet_.profile_of(vehicles_.block_of(*slot), LaneOf(*slot))
                                : *fleet_.config().default_profile();
  DeliverError(position, fault, -profile.parameters.config().max_brake_mps2);
  if (!slot) return;
  if (offer) Keep(*slot, *offer);
  vehicles_.ReleaseIfUnused(*slot);
}

Tick::Stage& Tick::OpenStage(std::uint32_t block_index) {
  if (const std::uint32_t mark = marks_[block_index]; mark != 0) return stages_[mark - 1];
  if (open_stages_ == kMostStages) FlushAll();
  if (open_stages_ == stages_.size()) stages_.emplace_back();
  Stage& stage = stages_[open_stages_++];
  stage.block_index = block_index;
  stage.lanes = 0;
  marks_[block_index] = open_stages_;
  return stage;
}

void Tick::Flush(std::uint32_t block_index) {
  const std::uint32_t mark = std::exchange(marks_[block_index], 0);
  Stage& stage = stages_[mark - 1];
  Filter(stage);
  Settle(stage);
  if (mark < open_stages_--) {
    stage = stages_[open_stages_];
    marks_[stage.block_index] = mark;
  }
}

void Tick::FlushAll() {
  while (open_stages_ > 0) Flush(stages_[open_stages_ - 1].block_index);
}

LaneSet Tick::Plain(const Block& block, const Stage& stage) const {
  const Memory<Lanes>& memory = block.filter.memory();
  LaneSet plain = block.present & ~block.waiting & ~block.doubted & ~Screened(block);
  for (int lane = 0; lane < kLanes; ++lane) {
    const double time_s = stage.states.time_s[lane];
    const double speed_mps = stage.leads.speed_mps[lane];
    const double read_at_s = stage.leads.time_s[lane];
    const bool usable =
        IsUnset(speed_mps) || (kSpeedRange.Contains(speed_mps) && read_at_s <= time_s &&
                               read_at_s > Max(memory.lead.reading_time_s[lane], kTimeRange.min));
    if (!usable || ledger_.Outlasts(time_s - memory.state.time_s[lane])) plain &= ~BitOf(lane);
  }
  if (block.filter.may_have_obstacles() || !block.systems.unused()) {
    for (int lane = 0; lane < kLanes; ++lane) {
      if (!block.filter.obstacles(lane).empty() || block.systems[lane]) plain &= ~BitOf(lane);
    }
  }
  return plain;
}

void Tick::Filter(Stage& stage) {
  Block& block = vehicles_.blocks().Edit(stage.block_index);
  const Memory<Lanes>& memory = block.filter.memory();
  stage.previous_time_s = memory.state.time_s;
  std::optional<std::array<Moment, kLanes>> before;
  if (fleet_.advisor().WantsSamples()) [[unlikely]] {
    before.emplace();
    ForEachLane(stage.lanes, [&](int lane) { (*before)[lane] = MomentOf(memory, lane); });
  }
  BlockOutcome outcome;
  if (block.own_layers.unused()) {
    outcome = block.filter.Update(fleet_.config().default_profile()->parameters, stage.states,
                                  stage.leads, stage.lanes);
  } else {
    LaneParameters each;
    for (int lane = 0; lane < kLanes; ++lane)
      each[lane] = &fleet_.profile_of(block, lane).parameters;
    outcome = block.filter.UpdateEach(each, stage.states, stage.leads, stage.lanes);
  }
  stage.lanes = outcome.answered;
  workload_.vehicles += std::popcount(outcome.answered);
  workload_.cost += outcome.uniform_runs + Workload::kMixedRunCost * outcome.mixed_runs;
  if (!before) return;
  ForEachLane(stage.lanes, [&](int lane) {
    GiveSample(block, stage.block_index * kLanes + lane, fleet_.profile_of(block, lane).parameters,
               (*before)[lane], GetLane(stage.leads, lane), fleet_.advisor());
  });
}

void Tick::Settle(const Stage& stage) {
  if (stage.lanes == 0) return;
  Block& block = vehicles_.blocks().Edit(stage.block_index);
  NoteProfiles(block, stage.lanes);
  ledger_.Record(stage.block_index, stage.lanes, stage.previous_time_s, stage.states.time_s,
                 block.filter.memory().answer);
  Deliver(block, stage.lanes, stage.positions);
}

void Tick::Finish() {
  FlushAll();
  std::sort(lead_speed_errors_.pointer_begin(), lead_speed_errors_.pointer_end(),
            [](const auto* a, const auto* b) { return a->position() < b->position(); });
  ledger_.Close();
  fleet_.advisor().EndTick(fleet_.clock().elapsed_s);
  workload_.answered = ledger_.answered();
  fleet_.Regroup(workload_);
}

}  // namespace safegap::server
