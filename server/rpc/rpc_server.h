#ifndef SAFEGAP_SERVER_RPC_RPC_SERVER_H_
#define SAFEGAP_SERVER_RPC_RPC_SERVER_H_

#include <grpcpp/server.h>

#include <cstdint>
#include <memory>
#include <thread>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "absl/synchronization/notification.h"
#include "server/rpc/call.h"
#include "server/rpc/tls_credentials.h"

namespace safegap::server {

// Serves methods, and gRPC's standard health check, from a fixed number of threads that share one
// completion queue.
class RpcServer {
 public:
  // UNAVAILABLE if the address is in use or cannot be bound.
  static absl::StatusOr<std::unique_ptr<RpcServer>> Start(const RpcOptions& options,
                                                          std::vector<Method> methods);
  // Stops, if Stop has not.
  ~RpcServer() { Stop(); }

  // Refuses further requests, gives the answers in flight a moment to leave, and ends every call.
  // When it returns, no handler runs.
  void Stop();

  // For the connections to come. The server must have started with TLS, and `pem` must have a
  // client CA if it started with one.
  void ReplaceTls(TlsPem pem) { tls_->Replace(std::move(pem)); }

  int port() const { return port_; }
  int open_streams() const { return commons_.open_calls.streams(); }
  // How many calls were cancelled because their clients stalled.
  std::uint64_t stalled_calls() const { return commons_.open_calls.cancelled(); }
  void ForEachMethod(absl::FunctionRef<void(const Method&, const MethodStats&)> visit) const;

 private:
  explicit RpcServer(const RpcOptions& options) : commons_(options) {}

  CallCommons commons_;
  std::shared_ptr<TlsCredentials> tls_;   // null without TLS
  std::unique_ptr<grpc::Server> server_;  // null if it could not listen
  int port_ = 0;
  absl::Notification stopped_;
  std::vector<std::thread> threads_;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_RPC_RPC_SERVER_H_
