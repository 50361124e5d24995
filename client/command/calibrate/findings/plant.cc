#include "client/command/calibrate/findings/plant.h"

#include <algorithm>

namespace safegap::calibrate {
namespace {

// Smaller differences are within the margins that every config gets.
constexpr double kSameTimeS = 0.01;
constexpr double kSameShare = 0.005;
constexpr double kSameDragPerM = 3e-5;
constexpr double kSameLimitShare = 0.02;

bool Differ(const std::optional<Estimate>& a, const std::optional<Estimate>& b, double slack) {
  return a && b && !a->Widened(slack).Overlaps(*b);
}

// Whether `other` went well beyond a limit that only `one` has.
bool Outdoes(const Limit& other, const Limit& one) {
  constexpr double kWellBeyond = 1.1;
  return one.found && !other.found && other.seen > kWellBeyond * one.found->high;
}

bool Differ(const Limit& a, const Limit& b) {
  return Outdoes(a, b) || Outdoes(b, a) || Differ(a.found, b.found, kSameLimitShare * a.seen);
}

std::optional<Estimate> Hull(const std::optional<Estimate>& a, const std::optional<Estimate>& b) {
  if (a && b) return Hull(*a, *b);
  return a ? a : b;
}

Limit Hull(const Limit& a, const Limit& b) {
  // What one vehicle has shown says nothing of the other.
  Limit both{.found = Hull(a.found, b.found), .seen = std::min(a.seen, b.seen)};
  if (both.found && (Outdoes(a, b) || Outdoes(b, a))) both.found->high = kInfinity;
  return both;
}

}  // namespace

std::vector<std::string_view> Differences(const Plant& a, const Plant& b) {
  std::vector<std::string_view> fields;
  const auto note = [&](bool differ, std::string_view field) {
    if (differ) fields.push_back(field);
  };
  const bool lags_differ = Differ(a.lag_s, b.lag_s, kSameTimeS) && a.lag_s.best * b.lag_s.best > 0;
  note(Differ(a.reaction_s, b.reaction_s, kSameTimeS), "delay_s");
  note(lags_differ, "actuator_lag_s");
  note(Differ(a.drag_per_m, b.drag_per_m, kSameDragPerM), "drag_per_m");
  note(Differ(a.brake_share, b.brake_share, kSameShare), "min_brake_share");
  note(Differ(a.engine_share, b.engine_share, kSameShare), "min_engine_share");
  note(Differ(a.jerk_mps3, b.jerk_mps3), "max_jerk_mps3");
  note(Differ(a.brake_mps2, b.brake_mps2), "max_brake_mps2");
  note(Differ(a.engine_mps2, b.engine_mps2), "max_accel_mps2");
  note(Differ(a.power_w_per_kg, b.power_w_per_kg), "max_power_w_per_kg");
  return fields;
}

Plant Hull(const Plant& a, const Plant& b) {
  return {.reaction_s = Hull(a.reaction_s, b.reaction_s),
          .lag_s = Hull(a.lag_s, b.lag_s),
          .jitter_s = std::max(a.jitter_s, b.jitter_s),
          .jitter_may_hide = a.jitter_may_hide || b.jitter_may_hide,
          .undeclared_step_s = std::max(a.undeclared_step_s, b.undeclared_step_s),
          .net = a.net && b.net,
          .drag_per_m = Hull(a.drag_per_m, b.drag_per_m),
          .brake_share = Hull(a.brake_share, b.brake_share),
          .engine_share = Hull(a.engine_share, b.engine_share),
          .jerk_mps3 = Hull(a.jerk_mps3, b.jerk_mps3),
          .brake_mps2 = Hull(a.brake_mps2, b.brake_mps2),
          .engine_mps2 = Hull(a.engine_mps2, b.engine_mps2),
          .power_w_per_kg = Hull(a.power_w_per_kg, b.power_w_per_kg),
          .top_speed_mps = std::max(a.top_speed_mps, b.top_speed_mps),
          .leftover = Hull(a.leftover, b.leftover)};
}

}  // namespace safegap::calibrate
