#include "core/src/reconfigure.h"

#include <algorithm>
#include <cmath>
#include <initializer_list>

namespace safegap {
namespace {

using Members = std::initializer_list<double Config::*>;

bool AnyDiffers(const Config& a, const Config& b, Members members) {
  return std::any_of(members.begin(), members.end(), [&](auto m) { return a.*m != b.*m; });
}

// The guard's proof does not rest on its gains, nor on how a vehicle started.
bool OnlyComfortDiffers(const Parameters& before, const Parameters& after) {
  Config config = before.config();
  if (config.policy != Policy::kGuarded) return false;
  for (const auto member :
       {&Config::alpha_per_s, &Config::alpha_limit_mps, &Config::observer_gain_per_s,
        &Config::sigma_mps, &Config::sigma_fade_per_m, &Config::initial_estimate_mps,
        &Config::initial_error_bound_mps, &Config::floor_approach_rate_per_s,
        &Config::floor_reserve_m}) {
    config.*member = after.config().*member;
  }
  return SameConfig(config, after.config());
}

void ForgetLead(double latest_time_s, LeadTrack<>& lead) {
  constexpr double kAnyErrorM = 1000;
  lead = {.gap_low_m = lead.gap_low_m - kAnyErrorM,
          .gap_high_m = lead.gap_high_m + kAnyErrorM,
          .speed_high_mps = kSpeedRange.max,
          .speed_mps = lead.speed_mps,
          .reading_time_s = std::nextafter(latest_time_s, kInfinity),
          .anchor_low_m = lead.gap_low_m - kAnyErrorM,
          .anchor_high_m = lead.gap_high_m + kAnyErrorM};
}

}  // namespace

void VoidOutdatedBounds(const Parameters& before, const Parameters& after, Memory<>& memory) {
  if (IsUnset(memory.state.time_s) || before == after || OnlyComfortDiffers(before, after)) return;
  const Config& was = before.config();
  const Config& now = after.config();
  // The next step voids the observer's bound and the guard's proof.
  if (!memory.answer.has(flag::kReconfigured)) memory.answer.flags += flag::kReconfigured;

  if (was.policy != now.policy ||
      AnyDiffers(was, now,
                 {&Config::delay_s, &Config::actuator_lag_s, &Config::min_brake_share,
                  &Config::min_engine_share})) {
    memory.actuator_low_mps2 = -Max(was.max_brake_mps2, now.max_brake_mps2);
    memory.actuator_high_mps2 = Max(was.max_accel_mps2, now.max_accel_mps2);
  }
  if (AnyDiffers(was, now,
                 {&Config::gap_noise_m, &Config::speed_noise_mps, &Config::lead_speed_noise_mps,
                  &Config::lead_max_brake_mps2, &Config::lead_max_accel_mps2})) {
    ForgetLead(memory.state.time_s, memory.lead);
  }
}

}  // namespace safegap
