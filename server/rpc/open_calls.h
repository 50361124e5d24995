#ifndef SAFEGAP_SERVER_RPC_OPEN_CALLS_H_
#define SAFEGAP_SERVER_RPC_OPEN_CALLS_H_

#include <grpcpp/server_context.h>

#include <atomic>
#include <cstdint>
#include <limits>
#include <string>

#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "absl/status/status.h"
#include "server/base/mutex.h"
#include "server/rpc/method.h"
#include "server/rpc/rpc_options.h"

namespace safegap::server {

// The calls in progress. It keeps their number within the limits, and ends those whose clients hold
// memory by not reading or not sending. Thread-safe.
class OpenCalls {
 public:
  // One call's entry. Its owner keeps the atomics up to date.
  struct Entry {
    static constexpr double kNotBlocked = std::numeric_limits<double>::infinity();

    grpc::ServerContext* context = nullptr;
    Method::Kind kind = Method::Kind::kUnary;
    std::string peer;
    std::atomic<double> blocked_since_s = kNotBlocked;  // waiting for the client, in wall time
    std::atomic<std::int64_t> unsent_bytes = 0;
  };

  explicit OpenCalls(const RpcOptions& options) : options_(options) {}

  // RESOURCE_EXHAUSTED beyond a limit. Otherwise the entry must be removed before it is destroyed.
  absl::Status Add(Entry& entry);
  void Remove(Entry& entry);

  // Cancels each call that has been blocked for the stall timeout and, while the unsent answers
  // exceed the buffer limit, those that have been blocked longest.
  void CancelStalled(double now_s);

  int streams() const;
  std::uint64_t cancelled() const { return cancelled_; }

 private:
  const RpcOptions& options_;
  mutable Mutex mutex_;
  absl::flat_hash_set<Entry*> entries_ ABSL_GUARDED_BY(mutex_);
  absl::flat_hash_map<std::string, int> streams_by_peer_ ABSL_GUARDED_BY(mutex_);
  int streams_ ABSL_GUARDED_BY(mutex_) = 0;  // transfers too
  int transfers_ ABSL_GUARDED_BY(mutex_) = 0;
  std::atomic<std::uint64_t> cancelled_ = 0;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_RPC_OPEN_CALLS_H_
