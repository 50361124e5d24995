#include "server/fleet/block.h"

namespace safegap::server {

Answer<> Block::LatestAnswer(int lane) const {
  const std::optional<SystemFilter>& system = systems[lane];
  if (!system) return GetLane(filter.memory().answer, lane);
  const SystemAnswer& answer = system->snapshot().answer;
  const std::uint32_t flags = answer.reasons | flag::kPolicy |
                              (answer.outcome.condition_met ? 0 : flag::kInsufficientMargin) |
                              (answer.cold_start ? flag::kColdStart : 0) |
                              (answer.outcome.intervened ? flag::kIntervened : 0) |
                              (answer.outcome.saturated ? flag::kSaturated : 0);
  return {.margin_m = margin(lane),
          .observer_error_bound_mps = answer.observer_error_bound,
          .observer_residual_mps = answer.observer_residual,
          .observer_error_mps = answer.observer_error,
          .flags = static_cast<double>(flags)};
}

void Block::CopyPast(int lane, const Block& from, int from_lane) {
  const auto bit = [&](LaneSet lanes) { return HasLane(lanes, from_lane) ? BitOf(lane) : 0; };
  filter.Restore(lane, from.filter.Save(from_lane));
  waiting |= bit(from.waiting);
  doubted |= bit(from.doubted);
  defaulted |= bit(from.defaulted);
  heard_at_s[lane] = from.heard_at_s[from_lane];
  lead_ids.Edit(lane) = from.lead_ids[from_lane];
  if (HasLane(waiting, lane)) waiting_speeds.Edit(lane) = from.waiting_speeds[from_lane];
  if (from.systems[from_lane]) systems.Edit(lane) = from.systems[from_lane];
}

void Block::Reconfigure(int lane, const Parameters& before, const Parameters& after) {
  if (running(lane) && !(before == after)) filter.Reconfigure(lane, before, after);
  if (systems[lane]) {
    if (std::optional<SystemFilter>& system = systems.Edit(lane)) system->Reconfigure(after);
  }
}

}  // namespace safegap::server
