// safegap health: whether a server is serving.

#include <iostream>
#include <string>

#include "absl/status/status.h"
#include "base/status_macros.h"
#include "client/command/cli/support/command.h"
#include "client/command/cli/support/output.h"
#include "client/command/cli/support/server_flags.h"

namespace safegap::cli {
namespace {

// Asks gRPC's standard health service once.
// A server that is absent, starting or stopping is a failure at run time.
class HealthCommand : public Command {
 public:
  void AddFlags(CLI::App& app) override { server_.AddTo(app); }

  absl::StatusOr<Outcome> Run(Format format) override {
    SAFEGAP_ASSIGN_OR_RETURN(const client::Client client, server_.Connect());
    const absl::Status health = client.CheckHealth();
    if (format == Format::kJson) {
      PrintJson({{"serving", health.ok()},
                 {"error", health.ok() ? Json() : Json(std::string(health.message()))}});
    }
    if (!health.ok()) return absl::UnavailableError(health.message());
    if (format == Format::kText) std::cout << "serving\n";
    return Outcome::kFine;
  }

 private:
  ServerFlags server_{kDefaultServerAddress};
};

const Registration<HealthCommand> kHealth(
    {"health", "Exit with 0 if a server is serving",
     "safegap health\n"
     "safegap health --server 127.0.0.1:50051 --wait-for-server --deadline-s 10"});

}  // namespace
}  // namespace safegap::cli
