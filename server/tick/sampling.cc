#include "server/tick/sampling.h"

#include <array>

namespace safegap::server {
namespace {

Moment MomentOf(const Memory<Lanes>& memory, int lane) {
  return {.time_s = memory.state.time_s[lane],
          .speed_mps = memory.state.speed_mps[lane],
          .gap_m = memory.state.gap_m[lane],
          .lead_speed_mps = memory.lead.reading_mps[lane],
          .lead_speed_time_s = memory.lead.reading_time_s[lane],
          .command_mps2 = memory.answer.accel_mps2[lane],
          .estimate_mps = memory.answer.disturbance_estimate_mps[lane]};
}

}  // namespace

LaneSet UpdateAndSample(Block& block, std::uint32_t block_index, const Parameters& parameters,
                        const State<Lanes>& states, const LeadNews<Lanes>& leads, LaneSet lanes,
                        Advisor& advisor) {
  const Memory<Lanes>& memory = block.filter.memory();
  std::array<Moment, kLanes> before;
  ForEachLane(lanes, [&](int lane) { before[lane] = MomentOf(memory, lane); });
  const LaneSet answered = block.filter.Update(parameters, states, leads, lanes).answered;
  ForEachLane(answered, [&](int lane) {
    if (IsUnset(before[lane].time_s)) return;
    Sample sample{.before = before[lane],
                  .after = MomentOf(memory, lane),
                  .lead_changed = leads.changed[lane] > 0,
                  .applied_accel_mps2 = states.applied_accel_mps2[lane],
                  .residual_mps = memory.answer.observer_residual_mps[lane]};
    // Under a wrong config the filter may set a sound reading aside.
    if (!IsUnset(leads.speed_mps[lane])) {
      sample.after.lead_speed_mps = leads.speed_mps[lane];
      sample.after.lead_speed_time_s = leads.time_s[lane];
    }
    advisor.Take(block_index * kLanes + lane, parameters.config(), sample);
  });
  return answered;
}

}  // namespace safegap::server
