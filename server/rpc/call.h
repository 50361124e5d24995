#ifndef SAFEGAP_SERVER_RPC_CALL_H_
#define SAFEGAP_SERVER_RPC_CALL_H_

#include <grpcpp/generic/async_generic_service.h>

#include <atomic>
#include <memory>
#include <string>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "server/rpc/method.h"
#include "server/rpc/method_stats.h"
#include "server/rpc/open_calls.h"

namespace safegap::server {

// What the calls of one server share.
struct CallCommons {
  struct Route {
    Method method;
    MethodStats stats;
  };

  explicit CallCommons(RpcOptions given) : options(std::move(given)), open_calls(options) {}

  const RpcOptions options;
  absl::flat_hash_map<std::string, std::unique_ptr<Route>> routes;  // by path
  OpenCalls open_calls;
  grpc::AsyncGenericService service;
  std::unique_ptr<grpc::ServerCompletionQueue> queue;
  std::atomic<bool> stopping = false;
  std::atomic<int> calls = 0;  // those that wait for a client too
};

// One call, from before its client arrives until it deletes itself. It has one operation in the
// queue at a time, so it needs no lock, and it reads no request while an answer is unsent.
class Call {
 public:
  // Makes a call that waits for the next client.
  static void Await(CallCommons& commons) { new Call(commons); }

  // Goes on after the operation whose tag this is.
  void Resume(bool ok) { (this->*resume_)(ok); }

 private:
  using Continuation = void (Call::*)(bool ok);

  explicit Call(CallCommons& commons);
  ~Call();

  // Sets what follows the operation that is being started, and returns its tag.
  void* Then(Continuation continuation) {
    resume_ = continuation;
    return this;
  }
  absl::Status Open();
  void Read();
  void Step(grpc::ByteBuffer* request);
  void Fail(const absl::Status& status);

  void OnArrived(bool ok);
  void OnRead(bool ok);
  void OnWrittenRead(bool ok) { ok ? Read() : OnFinished(false); }
  void OnWrittenStep(bool ok) { ok ? Step(nullptr) : OnFinished(false); }
  void OnFinished(bool /*ok*/) { delete this; }

  CallCommons& commons_;
  grpc::GenericServerContext context_;
  grpc::GenericServerAsyncReaderWriter stream_;
  Continuation resume_ = nullptr;
  CallCommons::Route* route_ = nullptr;
  std::unique_ptr<Handler> handler_;  // set while entry_ is among the open calls
  OpenCalls::Entry entry_;
  grpc::ByteBuffer request_;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_RPC_CALL_H_
