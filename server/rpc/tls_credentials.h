#ifndef SAFEGAP_SERVER_RPC_TLS_CREDENTIALS_H_
#define SAFEGAP_SERVER_RPC_TLS_CREDENTIALS_H_

#include <grpc/grpc_security.h>
#include <grpcpp/security/server_credentials.h>

#include <memory>
#include <optional>
#include <string>

#include "server/base/mutex.h"
#include "server/rpc/rpc_options.h"

namespace safegap::server {

// TLS whose certificates can be replaced while the server runs. It serves one port, and must
// outlive the server. Thread-safe.
class TlsCredentials final : public grpc::ServerCredentials {
 public:
  // Whether clients are asked for a certificate is settled here, for good.
  explicit TlsCredentials(const TlsPem& pem) : asks_clients_(!pem.client_ca.empty()), next_(pem) {}

  // Takes effect from the next handshake. Open connections go on.
  void Replace(TlsPem pem);

  void SetAuthMetadataProcessor(
      const std::shared_ptr<grpc::AuthMetadataProcessor>& /*processor*/) override {}

 private:
  int AddPortToServer(const std::string& address, grpc_server* server) override;
  // gRPC calls it once at the start, and then before each handshake.
  static grpc_ssl_certificate_config_reload_status Fetch(
      void* credentials, grpc_ssl_server_certificate_config** config);

  const bool asks_clients_;
  Mutex mutex_;
  std::optional<TlsPem> next_ ABSL_GUARDED_BY(mutex_);  // what gRPC has yet to fetch
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_RPC_TLS_CREDENTIALS_H_
