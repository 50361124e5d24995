// The tracks that a model is held against, and which of their intervals count.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_FIT_EVIDENCE_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_FIT_EVIDENCE_H_

#include <cstddef>
#include <span>
#include <vector>

#include "client/command/calibrate/log.h"

namespace safegap::calibrate {

// A run of samples, from `first` to `last`, in which the vehicle surely moves and only known
// commands act.
struct Stretch {
  std::size_t first;
  std::size_t last;
};

struct Trial {
  Track track;
  std::vector<Stretch> stretches;
};

struct Evidence {
  std::vector<Trial> trials;
  std::size_t intervals = 0;  // within stretches, as are the others
  double duration_s = 0;
  double top_speed_mps = 0;
  double speed_deviation_mps = 0;  // a first guess at the noise

  double mean_step_s() const { return duration_s / static_cast<double>(intervals); }
};

// `settling_s` is how long an unknown command may go on acting, as at the start of a track.
Evidence GatherEvidence(std::span<const Track> tracks, double settling_s);

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_FIT_EVIDENCE_H_
