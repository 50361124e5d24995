// What the gaps and the lead's speeds show: how positions move, and their noise.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_LEAD_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_LEAD_H_

#include <optional>
#include <span>

#include "client/command/calibrate/findings/estimate.h"
#include "client/command/calibrate/findings/timing.h"
#include "client/command/calibrate/log.h"

namespace safegap::calibrate {

// Each is absent if the readings that it takes are.
struct LeadFindings {
  // θ of docs/guarantee.md: 1/2 for forward Euler steps, -1/2 for semi-implicit ones, and a share
  // of that for several steps between two states.
  std::optional<Estimate> step_bias;
  // Bounds, with their margins.
  std::optional<double> gap_noise_m;
  std::optional<double> speed_noise_mps;
  // The hardest that the noise does not explain.
  std::optional<double> brake_mps2;
  std::optional<double> accel_mps2;
};

LeadFindings StudyLead(std::span<const Track> tracks, const Timing& timing);

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_LEAD_H_
