// A tick that comes as one message for each vehicle.

#include <algorithm>
#include <utility>
#include <vector>

#include "server/fleet/errors.h"
#include "server/tick/describe.h"
#include "server/tick/row_faults.h"
#include "server/tick/tick.h"

namespace safegap::server {
namespace {

State<> ToState(const v1::VehicleState& message) {
  State<> state{.time_s = message.time_s(), .speed_mps = message.speed_mps()};
  if (message.has_gap_m()) state.gap_m = message.gap_m();
  if (message.has_nominal_accel_mps2()) state.nominal_accel_mps2 = message.nominal_accel_mps2();
  if (message.has_applied_accel_mps2()) state.applied_accel_mps2 = message.applied_accel_mps2();
  if (message.has_true_grade()) state.true_grade = message.true_grade();
  return state;
}

Obstacle ToObstacle(const v1::Obstacle& message) {
  Obstacle obstacle{.id = message.id()};
  if (message.has_gap_m()) obstacle.gap_m = message.gap_m();
  if (message.has_speed_mps()) obstacle.speed_mps = message.speed_mps();
  if (message.has_standstill_gap_m()) obstacle.standstill_gap_m = message.standstill_gap_m();
  return obstacle;
}

template <class Message>
void Prefetch(const Message& message) {
  constexpr std::size_t kLineBytes = 64;
  asm volatile("");  // as in VehicleBlock::Prefetch
  const char* const first = reinterpret_cast<const char*>(&message);
  for (std::size_t at = 0; at < sizeof(message); at += kLineBytes) __builtin_prefetch(first + at);
  __builtin_prefetch(first + sizeof(message) - 1);
}

// Starts to fetch an entry far ahead of `position`, and the parts of one that is half as far.
template <class Message>
[[gnu::always_inline]] inline void PrefetchAfter(
    const google::protobuf::RepeatedPtrField<Message>& list, int position) {
  if (position + 2 * kLanes >= list.size()) return;
  Prefetch(list[position + 2 * kLanes]);
  const Message& near = list[position + kLanes];
  Prefetch(near.vehicle_id());
  if constexpr (requires { near.diagnostics(); }) Prefetch(near.diagnostics());
}

// Reads a FilterRequest and writes its response. A vehicle's first lead speed of the request is
// only noted in its block, as its state most likely follows and takes it.
class RowTick final : Tick {
 public:
  RowTick(const TickContext& context, const v1::FilterRequest& request,
          v1::FilterResponse& response)
      : Tick(context, kSpeedRange.field, *response.mutable_lead_speed_errors()),
        request_(request),
        commands_(*response.mutable_commands()) {}

  // Returns how many obstacles the states have.
  int Answer() {
    for (int i = 0; i < request_.lead_speeds_size(); ++i) TakeLeadSpeed(i);
    while (commands_.size() > request_.states_size()) commands_.RemoveLast();
    while (commands_.size() < request_.states_size()) commands_.Add();
    next_slot_ = first_slot_;
    for (int i = 0; i < request_.states_size();) {
      i = TakeWholeBlocks(i);
      if (i < request_.states_size()) TakeState(i++);
    }
    next_slot_ = first_slot_;
    for (int i = 0; open_offers_ > 0; ++i) KeepUnclaimed(request_.lead_speeds(i).vehicle_id());
    Finish();
    return obstacle_count_;
  }

 private:
  // Callers tend to send their vehicles in the same order each tick, which is that of the slots.
  bool IsNext(std::string_view id) const {
    return next_slot_ < vehicles_.end() && SameText(vehicles_.id(next_slot_), id);
  }

  // Leaves the vehicle's slot in `slot`. False if there is no room for it.
  bool Resolve(std::string_view id, Slot& slot) {
    if (!IsNext(id)) {
      const std::optional<Slot> found = vehicles_.FindOrAdd(id);
      if (!found) return false;
      next_slot_ = *found;
    }
    slot = next_slot_++;
    return true;
  }

  // The block so many after this slot's, in a request large enough to get there.
  const Block* BlockAfter(Slot slot, int blocks) const {
    const Slot there = slot + blocks * kLanes;
    const bool reached = request_.states_size() > blocks * kLanes && there < vehicles_.end();
    return reached ? &vehicles_.block_of(there) : nullptr;
  }
  void PrefetchBlock(Slot slot, int blocks, int part) const {
    if (const Block* block = BlockAfter(slot, blocks)) block->Prefetch(part);
  }
  void PrefetchLeadFields(Slot slot) const {
    if (const Block* block = BlockAfter(slot, 3)) block->PrefetchLeadFields();
  }

  Offer OfferAt(int position) const {
    const v1::LeadSpeed& lead = request_.lead_speeds(position);
    return {{lead.time_s(), lead.speed_mps(), lead.lead_id()}, position};
  }

  std::optional<Offer> ClaimOffer(Slot slot) {
    const std::uint32_t offer = std::exchange(vehicles_.EditBlockOf(slot).offers[LaneOf(slot)], 0);
    if (offer == 0) return std::nullopt;
    --open_offers_;
    return OfferAt(static_cast<int>(offer) - 1);
  }

  void TakeLeadSpeed(int position) {
    PrefetchAfter(request_.lead_speeds(), position);
    const v1::LeadSpeed& lead = request_.lead_speeds(position);
    const std::string& id = lead.vehicle_id();
    if (const auto fault = FindLeadSpeedFault(lead)) return RefuseLeadSpeed(position, id, *fault);
    Slot slot = 0;
    if (!Resolve(id, slot)) {
      return RefuseLeadSpeed(position, id, NoRoomFault("vehicle_id", vehicles_.WhyNoRoom()));
    }
    if (position == 0) first_slot_ = slot;
    if (LaneOf(slot) == 0) PrefetchLeadFields(slot);
    Block& block = vehicles_.EditBlockOf(slot);
    const int lane = LaneOf(slot);
    const Offer offer = OfferAt(position);
    if (!IsNews(block, lane, offer.reading)) return;
    if (block.offers[lane] == 0) {
      ++open_offers_;
    } else {
      Keep(slot, OfferAt(static_cast<int>(block.offers[lane]) - 1));
    }
    block.offers[lane] = position + 1;
  }

  // Takes the states from `position` on, for as long as they fill the next blocks in order and have
  // nothing out of the ordinary. Returns the position after them. The next block is read before
  // this one is filtered, so that the kernel does not wait for what was just written.
  int TakeWholeBlocks(int position) {
    if (LaneOf(next_slot_) != 0 || position + kLanes > request_.states_size()) return position;
    std::array<Stage, 2> stages;
    Slot first = next_slot_;
    bool more = ReadBlock(position, first, stages[0]);
    for (int turn = 0; more; turn ^= 1) {
      Stage& stage = stages[turn];
      PrefetchBlock(first, 3, 0);
      more = ReadBlock(position + kLanes, first + kLanes, stages[turn ^ 1]);
      PrefetchBlock(first, 2, 1);
      Filter(stage);
      PrefetchBlock(first, 2, 2);
      Block& block = vehicles_.EditBlockOf(first);
      ForEachLane(stage.lanes, [&](int lane) {
        open_offers_ -= std::exchange(block.offers[lane], 0) != 0 ? 1 : 0;
        Address(position + lane);
      });
      PrefetchLeadFields(first);
      Settle(stage);
      ForEachLane(kAllLanes & ~stage.lanes, [&](int lane) {
        next_slot_ = first + lane;
        TakeState(position + lane);
      });
      position += kLanes;
      first += kLanes;
      next_slot_ = first;
    }
    return position;
  }

  // Fills the stage. False unless the states from `position` on are the block's, and all plain.
  bool ReadBlock(int position, Slot first, Stage& stage) {
    if (position + kLanes > request_.states_size() || first >= vehicles_.end()) return false;
    if (marks_[BlockOf(first)] != 0) return false;
    const Block& block = vehicles_.block_of(first);
    for (int lane = 0; lane < kLanes; ++lane) {
      PrefetchAfter(request_.states(), position + lane);
      PrefetchAfter(commands_, position + lane);
      const v1::VehicleState& state = request_.states(position + lane);
      if (!SameText(state.vehicle_id(), block.ids[lane].view()) ||
          !SameText(state.lead_id(), block.lead_ids[lane].view()) || state.obstacles_size() > 0 ||
          FindMessageFault(state)) {
        return false;
      }
      LeadNews<> news{.named = state.lead_id().empty() ? 0.0 : 1.0};
      if (block.offers[lane] != 0) {
        const int offer = static_cast<int>(block.offers[lane]) - 1;
        PrefetchAfter(request_.lead_speeds(), offer);
        const v1::LeadSpeed& lead = request_.lead_speeds(offer);
        if (!SameText(lead.lead_id(), state.lead_id())) return false;
        news.time_s = lead.time_s();
        news.speed_mps = lead.speed_mps();
      }
      SetLane(stage.states, lane, ToState(state));
      SetLane(stage.leads, lane, news);
      stage.positions[lane] = position + lane;
    }
    stage.block_index = BlockOf(first);
    stage.lanes = Plain(block, stage);
    return stage.lanes == kAllLanes;
  }

  // Says in an answer which state it is for.
  void Address(int position) {
    const v1::VehicleState& state = request_.states(position);
    v1::SafeCommand& command = commands_[position];
    if (!SameText(command.vehicle_id(), state.vehicle_id())) {
      command.set_vehicle_id(state.vehicle_id());
    }
    state.has_time_s() ? command.set_time_s(state.time_s()) : command.clear_time_s();
  }

  void TakeState(int position) {
    const v1::VehicleState& state = request_.states(position);
    const std::string& id = state.vehicle_id();
    obstacle_count_ += state.obstacles_size();
    Address(position);

    if (const auto fault = FindIdFault("vehicle_id", id, Need::kRequired)) {
      return Refuse(position, std::nullopt, *fault, std::nullopt);
    }
    Slot slot = 0;
    if (!Resolve(id, slot)) {
      return Refuse(position, std::nullopt, NoRoomFault("vehicle_id", vehicles_.WhyNoRoom()),
                    std::nullopt, state.has_time_s() ? state.time_s() : kUnset);
    }
    if (LaneOf(slot) % 2 == 0) PrefetchBlock(slot, 1, LaneOf(slot) / 2);
    const std::optional<Offer> offer = ClaimOffer(slot);
    if (const auto fault = FindMessageFault(state)) return Refuse(position, slot, *fault, offer);
    obstacles_.clear();
    for (const v1::Obstacle& each : state.obstacles()) obstacles_.push_back(ToObstacle(each));
    Submit(position, slot, ToState(state), {state.lead_id(), obstacles_}, offer);
  }

  void KeepUnclaimed(std::string_view id) {
    const std::optional<Slot> slot = IsNext(id) ? next_slot_ : vehicles_.Find(id);
    if (!slot) return;
    next_slot_ = *slot + 1;
    if (const std::optional<Offer> offer = ClaimOffer(*slot)) {
      Keep(*slot, *offer);
      vehicles_.ReleaseIfUnused(*slot);
    }
  }

  void Deliver(const Block& block, LaneSet lanes, const Positions& positions) override {
    // The grades first: their long divisions overlap when nothing comes between them.
    Lanes grades;
    ForEachLane(lanes, [&](int lane) { grades[lane] = EstimatedGradeOf(fleet_, block, lane); });
    ForEachLane(lanes, [&](int lane) {
      WriteAnswer(block, lane, grades[lane], commands_[positions[lane]]);
    });
  }

  void DeliverError(int position, const Fault& fault, double fallback_accel_mps2) override {
    v1::SafeCommand& command = commands_[position];
    command.clear_accel_mps2();
    command.clear_guaranteed();
    command.clear_collision_free();
    command.clear_diagnostics();
    WriteError(fault, *command.mutable_error());
    command.set_fallback_accel_mps2(fallback_accel_mps2);
  }

  const v1::FilterRequest& request_;
  google::protobuf::RepeatedPtrField<v1::SafeCommand>& commands_;
  Slot first_slot_ = 0;
  Slot next_slot_ = 0;
  int open_offers_ = 0;
  int obstacle_count_ = 0;
  std::vector<Obstacle> obstacles_;  // of one state
};

}  // namespace

void AnswerTick(const TickContext& context, const v1::FilterRequest& request,
                v1::FilterResponse& response) {
  response.set_obstacle_count(RowTick(context, request, response).Answer());
}

}  // namespace safegap::server
