#include "server/tick/ledger.h"

#include <algorithm>

namespace safegap::server {
namespace {

// One list for each thread, so that a tick allocates none.
std::vector<std::pair<std::uint32_t, LaneSet>>& EmptyBlockList() {
  thread_local std::vector<std::pair<std::uint32_t, LaneSet>> list;
  list.clear();
  return list;
}

// Whether a vehicle that was restored after a crash seems to have gone on since its checkpoint.
bool MissedStates(const std::vector<SentCommand<>>& sent, double step_s,
                  const Parameters& parameters) {
  return step_s > parameters.constants().longest_hold ||
         (sent.size() > 1 && step_s > 1.5 * (sent[0].time_s - sent[1].time_s));
}

// As in a fleet that ticks in step. False for unset values.
bool AllAlike(const Lanes& values) {
  return std::equal(values.lane.begin() + 1, values.lane.end(), values.lane.begin());
}

}  // namespace

Ledger::Ledger(const TickContext& context)
    : context_(context),
      expiry_s_(context.fleet.options().vehicle_expiry_s),
      clock_(context.fleet.clock(), expiry_s_),
      answered_(EmptyBlockList()) {}

void Ledger::Review(Slot slot, double step_s) {
  VehicleTable& vehicles = context_.fleet.vehicles();
  Block& block = vehicles.EditBlockOf(slot);
  const int lane = LaneOf(slot);
  block.doubted &= ~BitOf(lane);
  const bool is_vehicle = block.running(lane);
  const Snapshot past = block.filter.Save(lane);
  if (Outlasts(step_s)) {
    ++context_.tally.expired;
    clock_.Vouch(block.heard_at_s[lane], step_s);
  } else if (!MissedStates(past.in_flight, step_s,
                           context_.fleet.profile_of(block, lane).parameters)) {
    if (is_vehicle) block.filter.AllowForLostStates(lane);
    return;
  }
  vehicles.ClearMemory(slot);
  if (is_vehicle) block.filter.Resume(lane, past.rare);
}

void Ledger::Record(std::uint32_t block_index, LaneSet lanes, const Lanes& previous_time_s,
                    const Lanes& time_s, const Answer<Lanes>& answers) {
  Block& block = context_.fleet.vehicles().blocks().Edit(block_index);
  Lanes& heard_at_s = block.heard_at_s;
  if (lanes == kAllLanes && AllAlike(time_s) && AllAlike(previous_time_s) && AllAlike(heard_at_s)) {
    heard_at_s = clock_.Hear(time_s[0], previous_time_s[0], heard_at_s[0]);
  } else {
    ForEachLane(lanes, [&](int lane) {
      heard_at_s[lane] = clock_.Hear(time_s[lane], previous_time_s[lane], heard_at_s[lane]);
    });
  }
  answered_.emplace_back(block_index, lanes);
  const Tally::Findings findings = context_.tally.Count(answers, lanes, lowest_margin_m_);
  block.violating = (block.violating & ~lanes) | findings.violating;
  if (findings.troubled != 0) block.trouble.Mark(findings.troubled, context_.now);
}

void Ledger::Close() {
  if (answered_.empty()) return;
  Fleet& fleet = context_.fleet;
  fleet.set_clock(clock_.after());
  const double now_s = fleet.clock().elapsed_s;
  for (const auto& [index, lanes] : answered_) {
    Lanes& heard_at_s = fleet.vehicles().blocks().Edit(index).heard_at_s;
    if (lanes == kAllLanes) {
      heard_at_s = now_s;
    } else {
      ForEachLane(lanes, [&](int lane) { heard_at_s[lane] = now_s; });
    }
  }
  context_.tally.lowest_margin.Add(lowest_margin_m_, context_.now);
  context_.tally.expired += fleet.ExpireIdle();
}

}  // namespace safegap::server
