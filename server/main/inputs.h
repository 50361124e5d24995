// The files that the settings name.

#ifndef SAFEGAP_SERVER_MAIN_INPUTS_H_
#define SAFEGAP_SERVER_MAIN_INPUTS_H_

#include "absl/status/statusor.h"
#include "server/main/settings.h"
#include "server/service/tokens.h"

namespace safegap::server {

// Reads the config and the TLS files into `settings`, and returns the tokens. An error names the
// file and what is wrong with it, and never quotes a secret.
absl::StatusOr<Tokens> ReadInputs(Settings& settings);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_MAIN_INPUTS_H_
