// The files that the settings name. An error names the file and what is wrong with it, and never
// quotes a secret.

#ifndef SAFEGAP_SERVER_MAIN_INPUTS_H_
#define SAFEGAP_SERVER_MAIN_INPUTS_H_

#include <string>

#include "absl/status/statusor.h"
#include "server/main/settings.h"
#include "server/service/tokens.h"

namespace safegap::server {

absl::StatusOr<v1::VehicleConfig> ReadConfig(const std::string& path);
absl::StatusOr<Tokens> ReadTokens(const std::string& path);
// Refuses what gRPC would, since at a reload gRPC finds out only at the next handshake.
absl::StatusOr<TlsPem> ReadTls(const Settings& settings);

// Reads the config and the TLS files into `settings`, and returns the tokens.
absl::StatusOr<Tokens> ReadInputs(Settings& settings);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_MAIN_INPUTS_H_
