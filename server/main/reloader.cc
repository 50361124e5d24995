#include "server/main/reloader.h"

#include <spdlog/spdlog.h>

#include <filesystem>
#include <string>
#include <system_error>
#include <utility>

#include "base/status_macros.h"
#include "server/main/inputs.h"
#include "server/metrics/families.h"

namespace safegap::server {
namespace {

constexpr Metric kReloadFailures{"safegap_reload_failures_total",
                                 "Reloads in which a token or TLS file was refused."};
constexpr Metric kReloadSucceeded{"safegap_last_reload_successful",
                                  "0 if the latest reload refused a file, else 1."};

// A pipe has given what it had, and to open it again could wait for ever.
absl::Status CheckRereadable(const std::string& path) {
  std::error_code unknown;
  if (!std::filesystem::is_other(path, unknown)) return absl::OkStatus();
  return absl::FailedPreconditionError(path + ": only a regular file can be read again");
}

bool LogReload(const char* what, const absl::Status& status) {
  if (status.ok()) {
    spdlog::info("reloaded the {}", what);
  } else {
    spdlog::error("kept the old {}: {}", what, std::string(status.message()));
  }
  return status.ok();
}

void WarnIfConfigChanged(const Settings& settings) {
  const std::string& path = settings.config_file;
  if (path.empty() || !CheckRereadable(path).ok()) return;
  const absl::StatusOr<v1::VehicleConfig> config = ReadConfig(path);
  if (config.ok() && config->SerializeAsString() ==
                         settings.fleets.config.value_or(v1::VehicleConfig()).SerializeAsString()) {
    return;
  }
  spdlog::warn("{} has changed, but --config is not reloaded; it takes a restart", path);
}

}  // namespace

void Reloader::Reload() {
  const bool has_tokens = !settings_.token_file.empty();
  const bool has_tls = !settings_.tls_cert_file.empty();
  if (!has_tokens && !has_tls) spdlog::info("there are no tokens or TLS files to reload");
  const bool tokens_ok = !has_tokens || LogReload("tokens", ReloadTokens());
  const bool tls_ok = !has_tls || LogReload("TLS files", ReloadTls());
  succeeded_ = tokens_ok && tls_ok;
  if (!succeeded_) ++failures_;
  WarnIfConfigChanged(settings_);
}

absl::Status Reloader::ReloadTokens() {
  SAFEGAP_RETURN_IF_ERROR(CheckRereadable(settings_.token_file));
  SAFEGAP_ASSIGN_OR_RETURN(Tokens tokens, ReadTokens(settings_.token_file));
  gate_.Replace(std::move(tokens));
  return absl::OkStatus();
}

absl::Status Reloader::ReloadTls() {
  SAFEGAP_RETURN_IF_ERROR(CheckRereadable(settings_.tls_cert_file));
  SAFEGAP_RETURN_IF_ERROR(CheckRereadable(settings_.tls_key_file));
  SAFEGAP_RETURN_IF_ERROR(CheckRereadable(settings_.tls_client_ca_file));
  SAFEGAP_ASSIGN_OR_RETURN(TlsPem pem, ReadTls(settings_));
  server_.ReplaceTls(std::move(pem));
  return absl::OkStatus();
}

std::vector<prometheus::MetricFamily> Reloader::Collect() const {
  Families out;
  out.Counter(kReloadFailures, {}, failures_);
  out.Gauge(kReloadSucceeded, {}, succeeded_ ? 1 : 0);
  return std::move(out).Finish();
}

}  // namespace safegap::server
