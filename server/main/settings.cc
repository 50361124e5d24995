#include "server/main/settings.h"

#include <arpa/inet.h>

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cstdlib>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "server/main/machine.h"

namespace safegap::server {
namespace {

// Declares flags, each with its environment variable: --state-dir has SAFEGAP_STATE_DIR.
class FlagGroup {
 public:
  FlagGroup(CLI::App& app, std::string title) : app_(app), title_(std::move(title)) {}

  template <class T>
  CLI::Option* Add(const std::string& name, const char* type, T& value, const char* help) {
    return app_.add_option("--" + name, value, help)
        ->envname(VariableOf(name))
        ->type_name(type)
        ->capture_default_str()
        ->group(title_);
  }

  void AddSwitch(const std::string& name, bool& value, const char* help) {
    app_.add_flag("--" + name, value, help)->envname(VariableOf(name))->group(title_);
  }

  template <class T>
  void AddNumber(const std::string& name, T& value, double min, double max, const char* help) {
    // CLI::Range would let NaN through.
    const auto check = [min, max](const std::string& text) {
      double number = 0;
      return absl::SimpleAtod(text, &number) && number >= min && number <= max
                 ? std::string()
                 : absl::StrCat("it is ", text, " but must be a number from ", min, " to ", max);
    };
    Add(name, std::is_integral_v<T> ? "N" : "SECONDS", value, help)->check(check);
  }

  void AddAddress(const std::string& name, std::string& value, const char* help) {
    Add(name, "HOST:PORT", value, help)->check([](const std::string& text) {
      return Address::Parse(text) ? std::string() : "it is " + text + " but must be HOST:PORT";
    });
  }

 private:
  static std::string VariableOf(const std::string& name) {
    return "SAFEGAP_" + absl::AsciiStrToUpper(absl::StrReplaceAll(name, {{"-", "_"}}));
  }

  CLI::App& app_;
  std::string title_;
};

void DeclareLimits(CLI::App& app, Settings& s) {
  FlagGroup flags(app, "Limits");
  flags.AddNumber("max-message-bytes", s.rpc.max_message_bytes, 1024, 2e9, "The largest request");
  flags.AddNumber("max-batch", s.fleets.max_batch, 1, 1e8, "States or lead speeds in one request");
  flags.AddNumber("max-vehicles", s.fleets.max_vehicles, 1, 1e9, "Vehicles in all fleets");
  flags.AddNumber("max-state-bytes", s.fleets.max_state_bytes, 1 << 20, 1e15,
                  "Memory for all that the fleets hold; a quarter of what there is");
  flags.AddNumber("max-fleets", s.fleets.max_fleets, 1, 1e9, "Fleets");
  flags.AddNumber("max-waiting-lead-speeds", s.fleets.max_waiting_lead_speeds, 0, 1e12,
                  "Lead speeds that wait for their states, in all fleets");
  flags.AddNumber("max-streams", s.rpc.max_streams, 1, 1e9, "Open streams");
  flags.AddNumber("max-connection-streams", s.rpc.max_connection_streams, 1, 1e9,
                  "Open streams of one connection");
  flags.AddNumber("max-transfers", s.rpc.max_transfers, 1, 1e9,
                  "Exports, imports and restores in progress");
  flags.AddNumber("max-buffer-bytes", s.rpc.max_buffer_bytes, 1 << 20, 1e15,
                  "Memory for unread requests, and as much for unsent answers");
  flags.AddNumber("stall-timeout-s", s.rpc.stall_timeout_s, 1, 1e9,
                  "How long a client may leave an answer unread or a transfer unfinished");
}

void DeclareSecurity(CLI::App& app, Settings& s) {
  FlagGroup flags(app, "Security");
  CLI::Option* cert =
      flags.Add("tls-cert", "FILE", s.tls_cert_file, "The certificate chain, as PEM");
  CLI::Option* key = flags.Add("tls-key", "FILE", s.tls_key_file, "Its private key, as PEM");
  cert->needs(key);
  key->needs(cert);
  flags
      .Add("tls-client-ca", "FILE", s.tls_client_ca_file, "Demand client certificates from this CA")
      ->needs(cert);
  flags.Add("token-file", "FILE", s.token_file, "Demand one of these bearer tokens");
}

void DeclareState(CLI::App& app, Settings& s) {
  FlagGroup flags(app, "State");
  flags.Add("config", "FILE", s.config_file, "The default VehicleConfig, as protobuf text or JSON");
  flags.AddSwitch("require-config", s.fleets.require_config,
                  "Refuse a vehicle for which no config declares anything");
  flags.Add("state-dir", "DIR", s.state_dir,
            "Keep checkpoints and the journal here, and load them at the start");
  flags.AddSwitch("journal", s.journal, "Write each change to --state-dir before it is answered");
  flags.AddNumber("journal-bytes", s.journal_bytes, 0, 1e15,
                  "Write checkpoints early once the journal has grown by this much");
  flags.AddNumber("checkpoint-interval-s", s.checkpoint_interval_s, 0.01, 1e9,
                  "The time between checkpoints");
  flags.AddNumber("vehicle-expiry-s", s.fleets.vehicle_expiry_s, 1, 1e12,
                  "Forget a vehicle that is silent this long, in its fleet's time");
  flags.AddNumber("fleet-expiry-s", s.fleets.fleet_expiry_s, 1, 1e12,
                  "Forget a fleet that is abandoned this long, in wall time");
}

void DeclareReporting(CLI::App& app, Settings& s) {
  FlagGroup flags(app, "Recordings, logs and metrics");
  flags.Add("record", "DIR", s.record_dir, "Keep every request and answer here, as MCAP");
  flags.AddNumber("record-bytes", s.record_bytes, 1 << 17, 1e15,
                  "Stop recording once the files there hold this much");
  flags.Add("log-level", "LEVEL", s.log_level, "The least that is logged")
      ->check(CLI::IsMember({"debug", "info", "warn", "warning", "error", "off"}));
  flags.Add("log-format", "FORMAT", s.log_format, "How a line is written")
      ->check(CLI::IsMember({"plain", "json"}));
  flags.AddNumber("max-fleet-series", s.max_fleet_series, 0, 1e9, "Fleets that get metric series");
  flags.AddNumber("max-vehicle-series", s.max_vehicle_series, 0, 1e9,
                  "Vehicles that get metric series of their own");
  flags.AddNumber("metrics-window-s", s.fleets.metrics_window_s, 1, 1e6,
                  "How long a low margin, or a vehicle's trouble, stays in the metrics");
}

}  // namespace

std::optional<Address> Address::Parse(const std::string& text) {
  const std::size_t colon = text.rfind(':');
  Address address{text.substr(0, colon)};
  if (colon == std::string::npos || !absl::SimpleAtoi(text.substr(colon + 1), &address.port) ||
      address.port < 0 || address.port > 65535) {
    return std::nullopt;
  }
  std::string& host = address.host;
  if (host.empty()) host = "0.0.0.0";
  in6_addr ipv6{};
  const bool valid = host.starts_with('[') && host.ends_with(']')
                         ? inet_pton(AF_INET6, host.substr(1, host.size() - 2).c_str(), &ipv6) == 1
                         : std::all_of(host.begin(), host.end(), [](char c) {
                             return absl::ascii_isalnum(c) || c == '.' || c == '-' || c == '_';
                           });
  if (!valid) return std::nullopt;
  return address;
}

bool Address::IsLoopback() const {
  in_addr ipv4{};
  if (inet_pton(AF_INET, host.c_str(), &ipv4) == 1) return ntohl(ipv4.s_addr) >> 24 == 127;
  return host == "localhost" || host == "[::1]";
}

std::variant<Settings, int> ParseCommandLine(int argc, char** argv) {
  CLI::App app("A gRPC safety filter for vehicle fleets.", "safegap-server");
  app.set_version_flag("--version", "safegap-server " SAFEGAP_VERSION);
  app.footer("Example: safegap-server --config truck.json --state-dir state");
  app.get_formatter()->column_width(64);
  app.option_defaults()->multi_option_policy(CLI::MultiOptionPolicy::TakeLast);

  Settings settings;
  // Checkpoints may double it for a while, and requests and answers come on top.
  settings.fleets.max_state_bytes = AvailableMemoryBytes() / 4;
  std::string listen = "127.0.0.1:50051";
  std::string metrics_listen = "127.0.0.1:9464";
  FlagGroup flags(app, "Serving");
  flags.AddAddress("listen", listen, "Where to serve gRPC; port 0 picks a free one");
  flags.AddAddress("metrics-listen", metrics_listen, "Where to serve /metrics");
  flags.Add("address-file", "FILE", settings.address_file,
            "Write both addresses here once serving");
  flags.AddNumber("threads", settings.rpc.threads, 1, 1024, "Threads that answer requests");
  DeclareState(app, settings);
  DeclareReporting(app, settings);
  DeclareSecurity(app, settings);
  DeclareLimits(app, settings);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? EXIT_SUCCESS : kExitUsage;
  }
  // An empty path, as from a shell variable that is unset, must not turn a protection off.
  for (const char* name : {"--tls-cert", "--tls-key", "--tls-client-ca", "--token-file"}) {
    if (const CLI::Option& flag = *app.get_option(name); flag && flag.as<std::string>().empty()) {
      app.exit(CLI::ValidationError(name, "the path is empty"));
      return kExitUsage;
    }
  }
  if (settings.journal && settings.state_dir.empty()) {
    app.exit(CLI::ValidationError("--journal", "it needs --state-dir"));
    return kExitUsage;
  }
  settings.listen = Address::Parse(listen).value_or(Address());
  settings.metrics_listen = Address::Parse(metrics_listen).value_or(Address());
  settings.rpc.address = settings.listen.ToString();
  return settings;
}

}  // namespace safegap::server
