// What an RpcServer serves. A method deals in bytes and never waits for its client, so it can be
// called without a socket, and a stream holds no thread.

#ifndef SAFEGAP_SERVER_RPC_METHOD_H_
#define SAFEGAP_SERVER_RPC_METHOD_H_

#include <grpcpp/support/byte_buffer.h>

#include <cstddef>
#include <functional>
#include <memory>
#include <string>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"

namespace safegap::server {

// The server's side of one call. Its steps come one after another, on any thread.
class Handler {
 public:
  enum class Next { kRead, kWriteThenRead, kWriteThenStep, kWriteThenFinish, kFinish };

  virtual ~Handler() = default;

  // The first step follows a read. `request` is null if the client has no more to send, and after
  // kWriteThenStep. `response` comes empty. An error ends the call.
  virtual absl::StatusOr<Next> Step(grpc::ByteBuffer* request, grpc::ByteBuffer& response) = 0;

  // Roughly the memory that it holds for what it has yet to write.
  virtual std::size_t unwritten_bytes() const { return 0; }
};

// Looks up a key of the request's metadata. Empty if there is none.
using Metadata = absl::FunctionRef<std::string_view(std::string_view key)>;

struct Method {
  // Streams may idle for ever. Transfers hold much memory, so they may not, and are few.
  enum class Kind { kUnary, kStream, kTransfer };

  std::string path;  // "/package.Service/Method"
  Kind kind;
  // Starts a call, or refuses it before any message is read.
  std::function<absl::StatusOr<std::unique_ptr<Handler>>(Metadata)> open;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_RPC_METHOD_H_
