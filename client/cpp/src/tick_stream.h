// A stream used as a series of calls.

#ifndef SAFEGAP_CLIENT_CPP_SRC_TICK_STREAM_H_
#define SAFEGAP_CLIENT_CPP_SRC_TICK_STREAM_H_

#include <chrono>
#include <memory>
#include <string>

#include "absl/status/status.h"
#include "client/cpp/src/connection.h"
#include "grpcpp/completion_queue.h"
#include "grpcpp/support/async_stream.h"

namespace safegap::client {

// Sends a request and waits for its answer, each tick with a deadline of its own, which gRPC's
// blocking streams cannot give. The calling thread does the polling, so no other has to wake.
template <class Request, class Response>
class TickStream {
 public:
  using Stream = grpc::ClientAsyncReaderWriter<Request, Response>;
  using Method = std::unique_ptr<Stream> (Stub::*)(grpc::ClientContext*, grpc::CompletionQueue*);

  // The connection and the ID must outlive it.
  TickStream(const Connection& connection, Method method, const std::string& fleet_id)
      : connection_(connection), method_(method), fleet_id_(fleet_id) {}

  ~TickStream() {
    Close();
    queue_.Shutdown();
    void* tag = nullptr;
    for (bool ok = false; queue_.Next(&tag, &ok);) {
    }
  }

  bool open() const { return stream_ != nullptr; }

  void Close() {
    if (!open()) return;
    const Time deadline = std::chrono::system_clock::now() + kFarewell;
    stream_->WritesDone(this);
    Await(1, deadline);
    Finish(deadline).IgnoreError();
  }

  // Opens a stream if there is none. An error closes it.
  absl::Status Exchange(const Request& request, Response& response) {
    const Time deadline = connection_.Deadline();
    if (stream_ == nullptr && !Open(deadline)) return Finish(deadline);
    stream_->Read(&response, this);
    stream_->Write(request, this);
    return Await(2, deadline) ? absl::OkStatus() : Finish(deadline);
  }

 private:
  using Time = std::chrono::system_clock::time_point;
  static constexpr std::chrono::seconds kFarewell{1};

  bool Open(Time deadline) {
    timed_out_ = false;
    context_ = std::make_unique<grpc::ClientContext>();
    connection_.Prepare(*context_, &fleet_id_);
    stream_ = (connection_.stub().*method_)(context_.get(), &queue_);
    stream_->StartCall(this);
    return Await(1, deadline);
  }

  // Whether that many operations succeeded in time. None is pending afterwards.
  bool Await(int operations, Time deadline) {
    bool succeeded = true;
    for (; operations > 0; --operations) {
      void* tag = nullptr;
      bool ok = false;
      if (queue_.AsyncNext(&tag, &ok, deadline) != grpc::CompletionQueue::GOT_EVENT) {
        timed_out_ = true;
        context_->TryCancel();
        queue_.Next(&tag, &ok);
      }
      succeeded = succeeded && ok;
    }
    return succeeded && !timed_out_;
  }

  // Ends the stream, and says why a tick had no answer.
  absl::Status Finish(Time deadline) {
    grpc::Status status;
    stream_->Finish(&status, this);
    Await(1, deadline);
    stream_.reset();
    context_.reset();
    if (timed_out_) status = {grpc::DEADLINE_EXCEEDED, ""};
    if (status.ok()) status = {grpc::UNAVAILABLE, "it ended the stream"};
    return connection_.Translate(status);
  }

  const Connection& connection_;
  const Method method_;
  const std::string& fleet_id_;
  grpc::CompletionQueue queue_;
  std::unique_ptr<grpc::ClientContext> context_;
  std::unique_ptr<Stream> stream_;
  bool timed_out_ = false;
};

}  // namespace safegap::client

#endif  // SAFEGAP_CLIENT_CPP_SRC_TICK_STREAM_H_
