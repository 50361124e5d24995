#ifndef SAFEGAP_SERVER_RPC_RPC_SERVER_H_
#define SAFEGAP_SERVER_RPC_RPC_SERVER_H_

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "server/rpc/method.h"
#include "server/rpc/method_stats.h"
#include "server/rpc/rpc_options.h"

namespace safegap::server {

// Serves methods, and gRPC's standard health check, from a fixed number of threads that share one
// completion queue.
class RpcServer {
 public:
  // UNAVAILABLE if the address is in use or cannot be bound.
  static absl::StatusOr<std::unique_ptr<RpcServer>> Start(const RpcOptions& options,
                                                          std::vector<Method> methods);
  // Stops, if Stop has not.
  ~RpcServer();

  // Refuses further requests, gives the answers in flight a moment to leave, and ends every call.
  // When it returns, no handler runs.
  void Stop();

  int port() const;
  int open_streams() const;
  // How many calls were cancelled because their clients stalled.
  std::uint64_t stalled_calls() const;
  void ForEachMethod(absl::FunctionRef<void(const Method&, const MethodStats&)> visit) const;

 private:
  struct Parts;
  explicit RpcServer(std::unique_ptr<Parts> parts);

  std::unique_ptr<Parts> parts_;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_RPC_RPC_SERVER_H_
