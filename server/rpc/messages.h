// Methods that answer each protobuf request with one response.

#ifndef SAFEGAP_SERVER_RPC_MESSAGES_H_
#define SAFEGAP_SERVER_RPC_MESSAGES_H_

#include <google/protobuf/message.h>

#include <cstddef>
#include <cstdint>
#include <utility>

#include "server/rpc/method.h"

namespace safegap::server {

// INVALID_ARGUMENT unless the bytes are such a message. RESOURCE_EXHAUSTED if it has more than
// `max_fields` entries, since an empty entry takes two bytes on the wire and a hundred once parsed.
absl::Status Parse(grpc::ByteBuffer& bytes, std::int64_t max_fields,
                   google::protobuf::Message& message);
absl::Status Serialize(const google::protobuf::Message& message, grpc::ByteBuffer& bytes);

inline absl::Status NoRequest() {
  return absl::InvalidArgumentError("the call ended without a request");
}

// Calls `answer(const Request&, Response&)` for each request. The messages belong to the thread and
// are used again, so an idle stream holds none and a steady one allocates none. `answer` must
// therefore overwrite the whole response.
template <class Request, class Response, class Answer>
class Responder final : public Handler {
 public:
  Responder(Method::Kind kind, std::int64_t max_fields, Answer answer)
      : unary_(kind == Method::Kind::kUnary), max_fields_(max_fields), answer_(std::move(answer)) {}

  absl::StatusOr<Next> Step(grpc::ByteBuffer* in, grpc::ByteBuffer& out) override {
    if (in == nullptr) {
      if (unary_) return NoRequest();
      return Next::kFinish;
    }
    // Each field keeps the room of the largest value that it ever had, so now and then they go.
    constexpr std::size_t kLargestKept = std::size_t{32} << 20;
    constexpr std::size_t kLifetimeBytes = std::size_t{256} << 20;
    thread_local std::size_t bytes_seen = 0;
    thread_local Request request;
    thread_local Response response;
    const std::size_t size = in->Length();
    absl::Status status = Parse(*in, max_fields_, request);
    if (status.ok()) status = answer_(std::as_const(request), response);
    if (status.ok()) status = Serialize(response, out);
    bytes_seen += size;
    if (!status.ok() || size + out.Length() > kLargestKept || bytes_seen > kLifetimeBytes) {
      bytes_seen = 0;
      Request().Swap(&request);
      Response().Swap(&response);
    }
    if (!status.ok()) return status;
    return unary_ ? Next::kWriteThenFinish : Next::kWriteThenRead;
  }

 private:
  bool unary_;
  std::int64_t max_fields_;
  Answer answer_;
};

template <class Request, class Response, class Answer>
std::unique_ptr<Handler> MakeResponder(Method::Kind kind, std::int64_t max_fields, Answer answer) {
  return std::make_unique<Responder<Request, Response, Answer>>(kind, max_fields,
                                                                std::move(answer));
}

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_RPC_MESSAGES_H_
