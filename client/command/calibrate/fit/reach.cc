#include "client/command/calibrate/fit/reach.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace safegap::calibrate {

Reach ReachOf(const Model& model, const Evidence& evidence) {
  // What lasts less than this could hide in the noise.
  constexpr double kSustainedS = 0.3;
  const auto span =
      static_cast<std::size_t>(std::max(std::lround(kSustainedS / evidence.mean_step_s()), 1L));
  Reach reach;
  for (const auto& [track, stretches] : evidence.trials) {
    const std::vector<Push> pushes = Drive(model, track);
    for (const auto [first, last] : stretches) {
      for (std::size_t i = first + 1; i + span <= last; ++i) {
        double mean = 0;
        for (std::size_t j = i; j < i + span; ++j) mean += pushes[j].delivered_mps2;
        mean /= static_cast<double>(span);
        const double change = pushes[i + span].delivered_mps2 - pushes[i].delivered_mps2;
        reach = {.brake_mps2 = std::max(reach.brake_mps2, -mean),
                 .engine_mps2 = std::max(reach.engine_mps2, mean),
                 .power_w_per_kg = std::max(reach.power_w_per_kg, mean * track[i].speed_mps),
                 .jerk_mps3 = std::max(reach.jerk_mps3, std::abs(change) / (track[i + span].time_s -
                                                                            track[i].time_s))};
      }
    }
  }
  return reach;
}

}  // namespace safegap::calibrate
