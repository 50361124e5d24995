// What the command line and the environment ask of the server.

#ifndef SAFEGAP_SERVER_MAIN_SETTINGS_H_
#define SAFEGAP_SERVER_MAIN_SETTINGS_H_

#include <cstdint>
#include <optional>
#include <string>
#include <variant>

#include "server/fleet/options.h"
#include "server/rpc/rpc_options.h"

namespace safegap::server {

// HOST:PORT, where an IPv6 host has its brackets.
struct Address {
  // Nothing unless the text is one. An empty host means every IPv4 interface.
  static std::optional<Address> Parse(const std::string& text);

  bool IsLoopback() const;
  std::string ToString() const { return host + ":" + std::to_string(port); }

  std::string host;
  int port = 0;
};

// docs/configuration.md explains each under its flag.
struct Settings {
  Address listen;
  Address metrics_listen;
  std::string address_file;
  std::string config_file;
  std::string log_level = "info";
  std::string log_format = "plain";
  std::string state_dir;
  bool journal = false;
  std::int64_t journal_bytes = std::int64_t{256} << 20;
  double checkpoint_interval_s = 30;
  std::string record_dir;
  std::int64_t record_bytes = std::int64_t{8} << 30;
  std::string tls_cert_file;
  std::string tls_key_file;
  std::string tls_client_ca_file;
  std::string token_file;
  std::int64_t max_fleet_series = 500;
  std::int64_t max_vehicle_series = 1000;

  // Without what comes from the files above.
  FleetOptions fleets;
  RpcOptions rpc;
};

inline constexpr int kExitUsage = 2;
inline constexpr int kExitFailure = 3;

// The settings, or the exit code if help or an error was printed.
std::variant<Settings, int> ParseCommandLine(int argc, char** argv);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_MAIN_SETTINGS_H_
