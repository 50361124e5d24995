#include "server/rpc/rpc_server.h"

#include <grpcpp/health_check_service_interface.h>
#include <grpcpp/resource_quota.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server_builder.h>

#include <chrono>
#include <thread>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/tick_buffers.h"
#include "server/base/wall_clock.h"
#include "server/rpc/health_limit.h"

namespace safegap::server {
namespace {

constexpr auto kStopGrace = std::chrono::milliseconds(500);
constexpr int kKeepaliveMs = 60'000;
// gRPC holds back calls that arrive while no Call awaits them.
constexpr int kAwaitingCallsAThread = 4;

void SetLimits(const RpcOptions& options, grpc::ServerBuilder& builder) {
  // By default a second server on the same port would silently take half the connections.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  // Call checks the size. gRPC 1.51 would also check only once it holds the whole message, and its
  // refusal looks to a call like the end of the requests.
  builder.SetMaxReceiveMessageSize(-1);
  LimitHealthRequests(options.max_message_bytes, builder);
  // A message is inflated before its size is checked, so the limit would not hold for these.
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_DEFLATE, false);
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_GZIP, false);
  builder.SetResourceQuota(grpc::ResourceQuota().Resize(options.max_buffer_bytes));
  // Above our own limit, because a client at this one waits in silence rather than being refused.
  builder.AddChannelArgument(GRPC_ARG_MAX_CONCURRENT_STREAMS,
                             options.max_connection_streams + 1024);
  // Finds peers that vanished without closing their connections, and lets clients do the same.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIME_MS, kKeepaliveMs);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kKeepaliveMs);
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MIN_RECV_PING_INTERVAL_WITHOUT_DATA_MS, 1000);
  builder.AddChannelArgument(GRPC_ARG_ENABLE_CHANNELZ, 0);
}

}  // namespace

absl::StatusOr<std::unique_ptr<RpcServer>> RpcServer::Start(const RpcOptions& options,
                                                            std::vector<Method> methods) {
  KeepTickBuffers();
  std::unique_ptr<RpcServer> rpc(new RpcServer(options));
  CallCommons& commons = rpc->commons_;
  for (Method& method : methods) {
    auto& route = commons.routes[method.path] = std::make_unique<CallCommons::Route>();
    route->method = std::move(method);
  }
  grpc::EnableDefaultHealthCheckService(true);
  grpc::ServerBuilder builder;
  SetLimits(options, builder);
  if (!options.tls.key.empty()) rpc->tls_ = std::make_shared<TlsCredentials>(options.tls);
  builder.AddListeningPort(options.address,
                           rpc->tls_ != nullptr ? rpc->tls_ : grpc::InsecureServerCredentials(),
                           &rpc->port_);
  builder.RegisterAsyncGenericService(&commons.service);
  commons.queue = builder.AddCompletionQueue();
  rpc->server_ = builder.BuildAndStart();
  if (rpc->server_ == nullptr) {
    return absl::UnavailableError(absl::StrCat("cannot listen on ", options.address,
                                               ": it is in use or is no address of this machine"));
  }
  for (const auto& [path, route] : commons.routes) {
    rpc->server_->GetHealthCheckService()->SetServingStatus(path.substr(1, path.rfind('/') - 1),
                                                            true);
  }

  for (int i = 0; i < options.threads; ++i) {
    for (int j = 0; j < kAwaitingCallsAThread; ++j) Call::Await(commons);
    rpc->threads_.emplace_back([&commons] {
      void* tag = nullptr;
      bool ok = false;
      while (commons.queue->Next(&tag, &ok)) static_cast<Call*>(tag)->Resume(ok);
    });
  }
  rpc->threads_.emplace_back([&commons, &stopped = rpc->stopped_] {
    while (!stopped.WaitForNotificationWithTimeout(absl::Seconds(1))) {
      commons.open_calls.CancelStalled(SteadySeconds());
    }
  });
  return rpc;
}

void RpcServer::Stop() {
  if (server_ == nullptr || commons_.stopping.exchange(true)) return;
  server_->GetHealthCheckService()->Shutdown();
  server_->Shutdown(std::chrono::system_clock::now() + kStopGrace);
  // No operation may start on a queue that is shut down.
  while (commons_.calls > 0) std::this_thread::sleep_for(std::chrono::milliseconds(1));
  commons_.queue->Shutdown();
  stopped_.Notify();
  for (std::thread& thread : threads_) thread.join();
}

void RpcServer::ForEachMethod(
    absl::FunctionRef<void(const Method&, const MethodStats&)> visit) const {
  for (const auto& [path, route] : commons_.routes) visit(route->method, route->stats);
}

}  // namespace safegap::server
