// The flags that say which server to use, and how.

#ifndef SAFEGAP_CLIENT_CLI_SUPPORT_SERVER_FLAGS_H_
#define SAFEGAP_CLIENT_CLI_SUPPORT_SERVER_FLAGS_H_

#include <memory>
#include <optional>
#include <string>

#include "CLI/CLI.hpp"
#include "absl/status/statusor.h"
#include "client/sim/local_server.h"
#include "safegap/client/client.h"

namespace safegap::cli {

inline constexpr const char* kServerGroup = "The server";

// --server ADDRESS and the options of the client. Without an address it starts a server, which
// stops when it is destroyed. It must stay where it is while the command line is parsed.
class ServerFlags {
 public:
  void AddTo(CLI::App& app);

  absl::StatusOr<client::Client> Connect();

 private:
  std::optional<std::string> address_;
  double deadline_s_ = absl::ToDoubleSeconds(client::Options().deadline);
  bool wait_for_server_ = false;
  std::unique_ptr<sim::LocalServer> own_server_;
};

}  // namespace safegap::cli

#endif  // SAFEGAP_CLIENT_CLI_SUPPORT_SERVER_FLAGS_H_
