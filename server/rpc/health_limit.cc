#include "server/rpc/health_limit.h"

#include <grpcpp/support/byte_buffer.h>
#include <grpcpp/support/server_interceptor.h>

#include <memory>
#include <string_view>
#include <utility>
#include <vector>

namespace safegap::server {
namespace {

namespace hooks = grpc::experimental;

// The health service takes its requests as bytes, and refuses a cleared buffer.
class DropOversized final : public hooks::Interceptor {
 public:
  explicit DropOversized(std::size_t max_bytes) : max_bytes_(max_bytes) {}

  void Intercept(hooks::InterceptorBatchMethods* batch) override {
    if (batch->QueryInterceptionHookPoint(hooks::InterceptionHookPoints::POST_RECV_MESSAGE)) {
      auto* request = static_cast<grpc::ByteBuffer*>(batch->GetRecvMessage());
      if (request != nullptr && request->Length() > max_bytes_) request->Clear();
    }
    batch->Proceed();
  }

 private:
  std::size_t max_bytes_;
};

class HealthInterceptors final : public hooks::ServerInterceptorFactoryInterface {
 public:
  explicit HealthInterceptors(std::size_t max_bytes) : max_bytes_(max_bytes) {}

  hooks::Interceptor* CreateServerInterceptor(hooks::ServerRpcInfo* call) override {
    const std::string_view path = call->method();
    const bool health =
        path == "/grpc.health.v1.Health/Check" || path == "/grpc.health.v1.Health/Watch";
    return health ? new DropOversized(max_bytes_) : nullptr;
  }

 private:
  std::size_t max_bytes_;
};

}  // namespace

void LimitHealthRequests(std::size_t max_bytes, grpc::ServerBuilder& builder) {
  std::vector<std::unique_ptr<hooks::ServerInterceptorFactoryInterface>> factories;
  factories.push_back(std::make_unique<HealthInterceptors>(max_bytes));
  builder.experimental().SetInterceptorCreators(std::move(factories));
}

}  // namespace safegap::server
