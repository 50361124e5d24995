#include "client/command/cli/support/server_flags.h"

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "base/files.h"
#include "base/status_macros.h"

namespace safegap::cli {
namespace {

// An empty path leaves `text` alone.
absl::Status ReadCredential(const char* flag, const std::string& path, std::string& text) {
  constexpr std::size_t kLargestBytes = 1 << 20;
  if (path.empty()) return absl::OkStatus();
  text = ReadSmallFile(path).value_or("");
  if (!text.empty() && text.size() < kLargestBytes) return absl::OkStatus();
  return absl::InvalidArgumentError(
      absl::StrCat(flag, ": ", path, " cannot be read, is empty or is over 1 MiB"));
}

}  // namespace

void ServerFlags::AddTo(CLI::App& app) {
  app.add_option("--server", address_,
                 address_ ? "The server; default " + *address_
                          : "A running server; without it, one is started and stopped")
      ->type_name("HOST:PORT")
      ->group(kServerGroup);
  if (!address_) {
    app.add_option("--record", record_dir_, "Have the server that is started keep a recording here")
        ->type_name("DIR")
        ->excludes("--server")
        ->group(kServerGroup);
  }
  app.add_option("--deadline-s", deadline_s_, "The longest wait for one answer")
      ->type_name("X")
      ->capture_default_str()
      ->group(kServerGroup);
  app.add_flag("--wait-for-server", wait_for_server_, "Wait that long for a server that is not up")
      ->group(kServerGroup);
  app.add_flag("--no-recovery", no_recovery_, "Fail when the server is lost, and keep no spare")
      ->group(kServerGroup);
  app.add_flag("--tls", tls_, "Use TLS, with the system's authorities")->group(kServerGroup);
  // The server reads SAFEGAP_TLS_CERT and its like, and may share the environment.
  const auto add = [&](const std::string& name, const char* type, std::string& value,
                       const char* help) {
    app.add_option("--" + name, value, help)
        ->envname("SAFEGAP_CLIENT_" +
                  absl::AsciiStrToUpper(absl::StrReplaceAll(name, {{"-", "_"}})))
        ->check(
            [](const std::string& text) { return std::string(text.empty() ? "it is empty" : ""); })
        ->type_name(type)
        ->group(kServerGroup);
  };
  add("tls-ca", "FILE", tls_ca_file_, "Use TLS, with this authority");
  add("tls-cert", "FILE", tls_cert_file_, "A client certificate");
  add("tls-key", "FILE", tls_key_file_, "Its private key");
  add("tls-server-name", "NAME", tls_server_name_, "The name in the server's certificate");
  add("token-file", "FILE", token_file_, "A file that holds a bearer token");
}

absl::StatusOr<client::Options> ServerFlags::ReadOptions() const {
  if (!(deadline_s_ > 0)) return absl::InvalidArgumentError("--deadline-s must be above 0");
  client::Options options;
  options.deadline = absl::Seconds(deadline_s_);
  options.wait_for_server = wait_for_server_;
  // A server of one's own does not come back.
  options.recover = may_recover_ && address_.has_value() && !no_recovery_;
  if (!address_) return options;
  options.tls = tls_;
  options.tls_server_name = tls_server_name_;
  SAFEGAP_RETURN_IF_ERROR(ReadCredential("--tls-ca", tls_ca_file_, options.tls_ca));
  SAFEGAP_RETURN_IF_ERROR(ReadCredential("--tls-cert", tls_cert_file_, options.tls_certificate));
  SAFEGAP_RETURN_IF_ERROR(ReadCredential("--tls-key", tls_key_file_, options.tls_key));
  SAFEGAP_RETURN_IF_ERROR(ReadCredential("--token-file", token_file_, options.token));
  absl::StripAsciiWhitespace(&options.token);
  return options;
}

absl::StatusOr<client::Client> ServerFlags::Connect() {
  SAFEGAP_ASSIGN_OR_RETURN(const client::Options options, ReadOptions());
  if (!address_ && own_server_ == nullptr) {
    SAFEGAP_ASSIGN_OR_RETURN(const std::filesystem::path program, sim::FindServerProgram());
    std::vector<std::string> flags;
    if (!record_dir_.empty()) flags = {"--record=" + record_dir_};
    SAFEGAP_ASSIGN_OR_RETURN(own_server_, sim::LocalServer::Start(program, flags));
  }
  return client::Client::Connect(address_ ? *address_ : own_server_->address(), options);
}

}  // namespace safegap::cli
