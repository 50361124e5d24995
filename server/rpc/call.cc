#include "server/rpc/call.h"

#include <grpc/grpc_security_constants.h>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "server/base/wall_clock.h"

namespace safegap::server {

Call::Call(CallCommons& commons) : commons_(commons), stream_(&context_) {
  ++commons.calls;
  grpc::ServerCompletionQueue* queue = commons.queue.get();
  commons.service.RequestCall(&context_, &stream_, queue, queue, Then(&Call::OnArrived));
}

Call::~Call() {
  if (handler_ != nullptr) commons_.open_calls.Remove(entry_);
  --commons_.calls;
}

void Call::OnArrived(bool ok) {
  if (!ok) return OnFinished(false);
  Await(commons_);
  if (const absl::Status status = Open(); !status.ok()) return Fail(status);
  if (entry_.kind != Method::Kind::kStream) return Read();
  // A proxy notes which replica has a fleet only when the response's headers come.
  stream_.SendInitialMetadata(Then(&Call::OnWrittenRead));
}

absl::Status Call::Open() {
  const auto found = commons_.routes.find(context_.method());
  if (found == commons_.routes.end()) return absl::UnimplementedError("there is no such method");
  route_ = found->second.get();
  // The handshake verifies a certificate but does not demand one, so that health checks need none.
  if (!commons_.options.tls.client_ca.empty() &&
      context_.auth_context()->FindPropertyValues(GRPC_X509_PEM_CERT_PROPERTY_NAME).empty()) {
    return absl::UnauthenticatedError("this server needs a client certificate");
  }
  absl::StatusOr<std::unique_ptr<Handler>> handler =
      route_->method.open([this](std::string_view key) -> std::string_view {
        const auto& metadata = context_.client_metadata();
        const auto entry = metadata.find(grpc::string_ref(key.data(), key.size()));
        if (entry == metadata.end()) return {};
        return {entry->second.data(), entry->second.size()};
      });
  if (!handler.ok()) return handler.status();
  entry_.context = &context_;
  entry_.kind = route_->method.kind;
  SAFEGAP_RETURN_IF_ERROR(commons_.open_calls.Add(entry_));
  handler_ = *std::move(handler);
  return absl::OkStatus();
}

void Call::Read() {
  entry_.unsent_bytes = 0;
  entry_.blocked_since_s =
      entry_.kind == Method::Kind::kStream ? OpenCalls::Entry::kNotBlocked : SteadySeconds();
  stream_.Read(&request_, Then(&Call::OnRead));
}

void Call::OnRead(bool ok) {
  if (!ok) return Step(nullptr);
  const std::size_t size = request_.Length();
  const int limit = commons_.options.max_message_bytes;
  if (std::cmp_less_equal(size, limit)) return Step(&request_);
  request_.Clear();
  Fail(absl::ResourceExhaustedError(absl::StrCat(
      "the request has ", size, " bytes, and the limit is ", limit, "; see --max-message-bytes")));
}

void Call::Step(grpc::ByteBuffer* request) {
  using Next = Handler::Next;
  // Refused before it changes anything, so that no request takes effect without its answer.
  if (commons_.stopping) return Fail(absl::UnavailableError("the server is stopping"));
  entry_.blocked_since_s = OpenCalls::Entry::kNotBlocked;
  const double start_s = SteadySeconds();
  grpc::ByteBuffer response;
  const absl::StatusOr<Next> next = handler_->Step(request, response);
  request_.Clear();
  if (!next.ok()) return Fail(next.status());
  if (*next == Next::kFinish) return stream_.Finish(grpc::Status::OK, Then(&Call::OnFinished));
  const double end_s = SteadySeconds();
  route_->stats.CountLatency(end_s - start_s);
  if (*next == Next::kRead) return Read();

  entry_.unsent_bytes = static_cast<std::int64_t>(response.Length() + handler_->unwritten_bytes());
  entry_.blocked_since_s = end_s;
  if (*next == Next::kWriteThenStep) return stream_.Write(response, Then(&Call::OnWrittenStep));
  route_->stats.CountOutcome(absl::StatusCode::kOk);
  if (*next == Next::kWriteThenRead) return stream_.Write(response, Then(&Call::OnWrittenRead));
  stream_.WriteAndFinish(response, {}, grpc::Status::OK, Then(&Call::OnFinished));
}

void Call::Fail(const absl::Status& status) {
  if (route_ != nullptr) route_->stats.CountOutcome(status.code());
  stream_.Finish({static_cast<grpc::StatusCode>(status.code()), std::string(status.message())},
                 Then(&Call::OnFinished));
}

}  // namespace safegap::server
