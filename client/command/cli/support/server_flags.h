// The flags that say which server to use, and how.

#ifndef SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_SERVER_FLAGS_H_
#define SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_SERVER_FLAGS_H_

#include <memory>
#include <optional>
#include <string>
#include <utility>

#include "CLI/CLI.hpp"
#include "absl/status/statusor.h"
#include "client/command/sim/local_server.h"
#include "safegap/client/client.h"

namespace safegap::cli {

inline constexpr const char* kServerGroup = "The server";
inline constexpr const char* kDefaultServerAddress = "127.0.0.1:50051";

// --server ADDRESS and the options of the client. Without an address it starts a server, which
// stops when it is destroyed. It must stay where it is while the command line is parsed.
class ServerFlags {
 public:
  ServerFlags() = default;
  // For a subcommand that is about a running server: without --server it uses this address.
  // It has nothing to recover, and a first receipt would bring it every layer of the fleet.
  explicit ServerFlags(std::string default_address)
      : address_(std::move(default_address)), may_recover_(false) {}

  void AddTo(CLI::App& app);

  absl::StatusOr<client::Client> Connect();

 private:
  absl::StatusOr<client::Options> ReadOptions() const;
  std::optional<std::string> address_;
  std::string record_dir_;
  bool may_recover_ = true;
  double deadline_s_ = absl::ToDoubleSeconds(client::Options().deadline);
  bool wait_for_server_ = false;
  bool no_recovery_ = false;
  bool tls_ = false;
  std::string tls_ca_file_;
  std::string tls_cert_file_;
  std::string tls_key_file_;
  std::string tls_server_name_;
  std::string token_file_;
  std::unique_ptr<sim::LocalServer> own_server_;
};

}  // namespace safegap::cli

#endif  // SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_SERVER_FLAGS_H_
