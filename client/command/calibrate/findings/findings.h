// All that a log shows, for the vehicles in it together.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_FINDINGS_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_FINDINGS_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/command/calibrate/findings/lead.h"
#include "client/command/calibrate/findings/plant.h"
#include "client/command/calibrate/findings/stepping.h"
#include "client/command/calibrate/log.h"
#include "client/command/calibrate/prior.h"

namespace safegap::calibrate {

struct Findings {
  Timing timing;
  LeadFindings lead;
  Integration integration;
  Plant plant;
  std::vector<Trial> trials;  // that the plant rests on
  // If not, the plant covers each of them.
  bool vehicles_agree = true;
  // Some were not fitted, or were too calm to be fitted alone.
  bool lacks_vehicles = false;
  std::vector<std::string> warnings;
};

// INVALID_ARGUMENT if the log cannot tell how its vehicles respond.
absl::StatusOr<Findings> Study(Log log, const Prior& prior);

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_FINDINGS_H_
