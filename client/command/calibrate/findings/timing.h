// How far apart the states came.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_TIMING_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_TIMING_H_

#include <cstddef>
#include <span>

#include "client/command/calibrate/log.h"

namespace safegap::calibrate {

struct Timing {
  double usual_step_s = 0;
  double longest_step_s = 0;  // but for outages
  std::size_t outages = 0;    // rare steps that are far longer than the rest
  bool on_grid = false;       // each step is a whole number of usual ones
  bool even = false;          // nearly each is just one
};

Timing MeasureTiming(std::span<const Track> tracks);

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_TIMING_H_
