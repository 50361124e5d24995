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

void Block::Reconfigure(int lane, const Parameters& before, const Parameters& after) {
  if (running(lane) && !(before == after)) filter.Reconfigure(lane, before, after);
  if (systems[lane]) {
    if (std::optional<SystemFilter>& system = systems.Edit(lane)) system->Reconfigure(after);
  }
}

}  // namespace safegap::server
