// safegap-server: puts the parts together, and keeps house until it is told to stop.

#include <prometheus/exposer.h>
#include <spdlog/spdlog.h>
#include <sys/resource.h>

#include <csignal>
#include <cstdlib>
#include <exception>
#include <memory>
#include <utility>

#include "absl/strings/str_cat.h"
#include "server/base/files.h"
#include "server/base/status_macros.h"
#include "server/main/inputs.h"
#include "server/main/logging.h"
#include "server/main/settings.h"
#include "server/metrics/fleet_metrics.h"
#include "server/registry/requests.h"
#include "server/service/server_metrics.h"
#include "server/service/service.h"

namespace safegap::server {
namespace {

// Must come before any thread starts, so that only the main one sees the signals that it returns.
sigset_t PrepareProcess() {
  // A closed socket and a file that may not grow are errors to handle, not reasons to die.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  if (rlimit files{}; getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    setrlimit(RLIMIT_NOFILE, &files);
  }
  sigset_t stop_signals;
  sigemptyset(&stop_signals);
  sigaddset(&stop_signals, SIGTERM);
  sigaddset(&stop_signals, SIGINT);
  pthread_sigmask(SIG_BLOCK, &stop_signals, nullptr);
  return stop_signals;
}

void WarnOfExposure(const Settings& settings) {
  if (!settings.listen.IsLoopback()) {
    const std::string address = settings.listen.ToString();
    if (settings.tls_cert_file.empty()) {
      spdlog::warn(
          "{} is beyond loopback and has no TLS, so its traffic can be read and changed; "
          "see --tls-cert",
          address);
    }
    if (settings.token_file.empty() && settings.tls_client_ca_file.empty()) {
      spdlog::warn(
          "{} is beyond loopback and asks for no token or certificate, so whoever reaches it "
          "can change any fleet; see --token-file",
          address);
    }
  }
  if (!settings.metrics_listen.IsLoopback()) {
    spdlog::warn(
        "the metrics on {} are beyond loopback, and show fleet and vehicle IDs to whoever "
        "reaches them",
        settings.metrics_listen.ToString());
  }
}

absl::StatusOr<std::unique_ptr<prometheus::Exposer>> ListenForScrapes(const Address& address) {
  try {
    // A scraper that connects and says nothing holds one of the threads until the timeout.
    return std::make_unique<prometheus::Exposer>(std::vector<std::string>{
        "listening_ports", address.ToString(), "num_threads", "8", "request_timeout_ms", "5000"});
  } catch (const std::exception&) {
    return absl::UnavailableError(absl::StrCat("cannot serve metrics on ", address.ToString(),
                                               ": it is in use or is no address of this machine"));
  }
}

absl::Status Announce(const Settings& settings, int grpc_port, int metrics_port) {
  const std::string grpc = Address{settings.listen.host, grpc_port}.ToString();
  const std::string metrics = Address{settings.metrics_listen.host, metrics_port}.ToString();
  spdlog::info("safegap-server {} serves gRPC on {} and metrics on http://{}/metrics",
               SAFEGAP_VERSION, grpc, metrics);
  if (settings.address_file.empty()) return absl::OkStatus();
  AtomicFile file(settings.address_file);
  SAFEGAP_RETURN_IF_ERROR(file.Append(absl::StrCat("grpc=", grpc, "\nmetrics=", metrics, "\n")));
  return file.Commit();
}

// Returns when a signal says to stop.
void KeepHouse(const sigset_t& stop_signals, Registry& fleets) {
  const timespec pause{.tv_sec = 1, .tv_nsec = 0};
  while (sigtimedwait(&stop_signals, nullptr, &pause) < 0) {
    for (const std::string& id : fleets.DropAbandoned()) {
      spdlog::info("dropped fleet {}, which was abandoned", Quoted(id));
    }
  }
}

absl::Status Serve(const Settings& settings, Tokens tokens, const sigset_t& stop_signals) {
  const absl::StatusOr<std::unique_ptr<Registry>> registry = Registry::Create(settings.fleets);
  if (!registry.ok()) return registry.status();
  Registry& fleets = **registry;
  for (const std::string& warning : WarningsFor(fleets.base())) {
    spdlog::warn("{}: {}", settings.config_file, warning);
  }
  WarnOfExposure(settings);

  const Service service{fleets, std::move(tokens)};
  const auto server = RpcServer::Start(settings.rpc, MethodsOf(service));
  if (!server.ok()) return server.status();
  const std::shared_ptr<prometheus::Collectable> collectables[] = {
      std::make_shared<FleetMetrics>(fleets, settings.max_vehicle_series),
      std::make_shared<ServerMetrics>(**server, SAFEGAP_VERSION)};
  const auto exposer = ListenForScrapes(settings.metrics_listen);
  if (!exposer.ok()) return exposer.status();
  for (const auto& collectable : collectables) (*exposer)->RegisterCollectable(collectable);
  SAFEGAP_RETURN_IF_ERROR(
      Announce(settings, (*server)->port(), (*exposer)->GetListeningPorts()[0]));

  KeepHouse(stop_signals, fleets);
  spdlog::info("stopping");
  (*server)->Stop();
  return absl::OkStatus();
}

int Main(int argc, char** argv) {
  std::variant<Settings, int> parsed = ParseCommandLine(argc, argv);
  if (const int* exit_code = std::get_if<int>(&parsed)) return *exit_code;
  Settings& settings = std::get<Settings>(parsed);
  const sigset_t stop_signals = PrepareProcess();
  StartLogging(settings.log_level, settings.log_format);

  absl::StatusOr<Tokens> tokens = ReadInputs(settings);
  const absl::Status status =
      tokens.ok() ? Serve(settings, *std::move(tokens), stop_signals) : tokens.status();
  if (status.ok()) return EXIT_SUCCESS;
  spdlog::error("{}", std::string(status.message()));
  return tokens.ok() ? kExitFailure : kExitUsage;
}

}  // namespace
}  // namespace safegap::server

// NOLINTNEXTLINE(bugprone-exception-escape): a flag declared wrongly throws, and should end it.
int main(int argc, char** argv) { return safegap::server::Main(argc, argv); }
