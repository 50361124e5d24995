#include "core/analysis/truck.h"

#include <cmath>

#include "core/kernel/ceiling.h"
#include "safegap/core/road.h"

namespace safegap::analysis {

ClosedLoop TruckFollowing(const Config& config, const Traffic& traffic, double initial_margin_m,
                          double initial_error_mps) {
  const double speed_mps = traffic.lead_speed_mps(0);
  return {.system = {.f =
                         [drag = config.drag_per_m, lead = traffic.lead_speed_mps](const Vector& x,
                                                                                   double time_s) {
                           return Vector{lead(time_s) - x[1], -drag * x[1] * x[1]};
                         },
                     .g =
                         [](const Vector&) {
                           return Matrix{{0.0}, {1.0}};
                         },
                     .h = [config](const Vector& x) { return kernel::Margin(config, x[0], x[1]); },
                     .gradient =
                         [headway = config.time_headway_s](const Vector&) {
                           return Vector{1, -headway};
                         }},
          .disturbance =
              [rolling = config.rolling_resistance, grade = traffic.grade](const Vector& x,
                                                                           double time_s) {
                return Vector{0, -RoadResistance(grade(time_s, x[0]), rolling)};
              },
          // The safe input nearest to one that is far too large is the largest.
          .nominal = [](const Vector&, double) { return Vector{kNominalRange.max}; },
          .start = {initial_margin_m - kernel::Margin(config, 0.0, speed_mps), speed_mps},
          .initial_error = initial_error_mps};
}

double DisturbanceRateBound(const Config& config, double grade_rate_per_s) {
  return config.time_headway_s * kGravity * std::hypot(1.0, config.rolling_resistance) *
         grade_rate_per_s;
}

}  // namespace safegap::analysis
