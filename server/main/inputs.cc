#include "server/main/inputs.h"

#include <openssl/pem.h>
#include <openssl/x509.h>

#include <memory>
#include <string>

#include "absl/strings/str_cat.h"
#include "base/files.h"
#include "base/status_macros.h"
#include "proto/message_text.h"
#include "server/fleet/profile.h"

namespace safegap::server {
namespace {

enum class Secrecy { kPublic, kSecret };

absl::Status BadFile(const std::string& path, absl::string_view why) {
  return absl::InvalidArgumentError(absl::StrCat(path, ": ", why));
}

absl::Status ReadMessage(const std::string& path, Secrecy secrecy,
                         google::protobuf::Message& message) {
  SAFEGAP_ASSIGN_OR_RETURN(const std::string bytes, ReadSmallFile(path));
  std::optional<TextFault> fault = ParseMessageText(bytes, message);
  if (!fault) return absl::OkStatus();
  if (secrecy == Secrecy::kSecret && fault->quotes_text) {
    fault->what = "not a " + message.GetTypeName() + ", as text or JSON";
  }
  return BadFile(path, fault->where + fault->what);
}

// Reads the first object of its kind from a PEM file, which it leaves in `pem`.
template <class T>
absl::StatusOr<std::shared_ptr<T>> ReadPem(const std::string& path, const char* kind,
                                           T* (*read)(BIO*, T**, pem_password_cb*, void*),
                                           void (*free)(T*), std::string& pem) {
  SAFEGAP_ASSIGN_OR_RETURN(pem, ReadSmallFile(path));
  const std::shared_ptr<BIO> input(BIO_new_mem_buf(pem.data(), static_cast<int>(pem.size())),
                                   BIO_free);
  // With no callback OpenSSL would ask for a pass phrase on the terminal.
  const auto no_password = [](char*, int, int, void*) { return -1; };
  std::shared_ptr<T> object(read(input.get(), nullptr, no_password, nullptr), free);
  if (object == nullptr) return BadFile(path, absl::StrCat("it holds no ", kind, " in PEM"));
  return object;
}

absl::Status ReadTls(Settings& settings) {
  RpcOptions& rpc = settings.rpc;
  const auto read_certificate = [](const std::string& path, std::string& pem) {
    return ReadPem(path, "certificate", PEM_read_bio_X509, X509_free, pem);
  };
  SAFEGAP_ASSIGN_OR_RETURN(const auto certificate,
                           read_certificate(settings.tls_cert_file, rpc.tls_certificate));
  SAFEGAP_ASSIGN_OR_RETURN(const auto key,
                           ReadPem(settings.tls_key_file, "unencrypted private key",
                                   PEM_read_bio_PrivateKey, EVP_PKEY_free, rpc.tls_key));
  if (X509_check_private_key(certificate.get(), key.get()) != 1) {
    return BadFile(settings.tls_key_file, "it is not the key of " + settings.tls_cert_file);
  }
  if (settings.tls_client_ca_file.empty()) return absl::OkStatus();
  return read_certificate(settings.tls_client_ca_file, rpc.tls_client_ca).status();
}

}  // namespace

absl::StatusOr<Tokens> ReadInputs(Settings& settings) {
  if (const std::string& path = settings.config_file; !path.empty()) {
    SAFEGAP_RETURN_IF_ERROR(ReadMessage(path, Secrecy::kPublic, settings.fleets.config));
    const absl::Status status = MakeProfile(settings.fleets.config, Config()).status();
    if (!status.ok()) return BadFile(path, status.message());
  }
  if (!settings.tls_cert_file.empty()) SAFEGAP_RETURN_IF_ERROR(ReadTls(settings));
  if (settings.token_file.empty()) return Tokens();
  v1::TokenFile file;
  SAFEGAP_RETURN_IF_ERROR(ReadMessage(settings.token_file, Secrecy::kSecret, file));
  absl::StatusOr<Tokens> tokens = Tokens::Create(file);
  if (!tokens.ok()) return BadFile(settings.token_file, tokens.status().message());
  return tokens;
}

}  // namespace safegap::server
