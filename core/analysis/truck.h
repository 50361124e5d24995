// The paper's truck as one system among others: x = (D, v), with no limit on u or v.

#ifndef SAFEGAP_CORE_ANALYSIS_TRUCK_H_
#define SAFEGAP_CORE_ANALYSIS_TRUCK_H_

#include <functional>

#include "core/analysis/closed_loop.h"

namespace safegap::analysis {

// What the truck meets.
struct Traffic {
  std::function<double(double time_s)> lead_speed_mps;
  // Rise over run under the truck, which is this far behind its lead.
  std::function<double(double time_s, double gap_m)> grade;
};

// The truck of `config` under the paper's controller, which takes the largest safe u. It starts at
// its lead's speed.
ClosedLoop TruckFollowing(const Config& config, const Traffic& traffic, double initial_margin_m,
                          double initial_error_mps);

// b_h for a road whose angle, or grade, changes by no more than this in a second.
double DisturbanceRateBound(const Config& config, double grade_rate_per_s);

}  // namespace safegap::analysis

#endif  // SAFEGAP_CORE_ANALYSIS_TRUCK_H_
