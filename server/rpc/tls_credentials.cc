#include "server/rpc/tls_credentials.h"

#include <grpc/grpc.h>

#include <utility>

namespace safegap::server {

void TlsCredentials::Replace(TlsPem pem) {
  const MutexLock lock(mutex_);
  next_ = std::move(pem);
}

int TlsCredentials::AddPortToServer(const std::string& address, grpc_server* server) {
  grpc_server_credentials* credentials = grpc_ssl_server_credentials_create_with_options(
      grpc_ssl_server_credentials_create_options_using_config_fetcher(
          asks_clients_ ? GRPC_SSL_REQUEST_CLIENT_CERTIFICATE_AND_VERIFY
                        : GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE,
          &Fetch, this));
  const int port = grpc_server_add_http2_port(server, address.c_str(), credentials);
  grpc_server_credentials_release(credentials);
  return port;
}

grpc_ssl_certificate_config_reload_status TlsCredentials::Fetch(
    void* credentials, grpc_ssl_server_certificate_config** config) {
  TlsCredentials& self = *static_cast<TlsCredentials*>(credentials);
  const MutexLock lock(self.mutex_);
  const std::optional<TlsPem> pem = std::exchange(self.next_, std::nullopt);
  if (!pem) return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_UNCHANGED;
  // A debug build of gRPC insists on roots, even where it asks no client for a certificate.
  const std::string& roots = self.asks_clients_ ? pem->client_ca : pem->certificate;
  const grpc_ssl_pem_key_cert_pair pair{.private_key = pem->key.c_str(),
                                        .cert_chain = pem->certificate.c_str()};
  *config = grpc_ssl_server_certificate_config_create(roots.c_str(), &pair, 1);
  return GRPC_SSL_CERTIFICATE_CONFIG_RELOAD_NEW;
}

}  // namespace safegap::server
