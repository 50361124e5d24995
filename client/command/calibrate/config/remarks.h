// What to tell the user beside the config.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_CONFIG_REMARKS_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_CONFIG_REMARKS_H_

#include <string>
#include <vector>

#include "client/command/calibrate/findings/findings.h"
#include "client/command/calibrate/prior.h"

namespace safegap::calibrate {

struct Remark {
  std::string field;  // of VehicleConfig
  std::string message;
};

// The fields that the config has on trust, because the data cannot tell.
std::vector<Remark> ListUnknowns(const Findings& findings, const Config& config);

// What the user may not expect of the config, such as a stated value that did not stand.
std::vector<std::string> ListWarnings(const Findings& findings, const Prior& prior,
                                      const Config& config);

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_CONFIG_REMARKS_H_
