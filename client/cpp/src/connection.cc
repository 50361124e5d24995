#include "client/cpp/src/connection.h"

#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "grpcpp/create_channel.h"
#include "grpcpp/security/credentials.h"

namespace safegap::client {
namespace {

// The value of the safegap-fleet header, on which a load balancer hashes.
std::string FleetHeader(const std::string& fleet_id) {
  std::string header = "f-";
  for (const char c : fleet_id) {
    if (absl::ascii_isalnum(c) || absl::StrContains("._~-", c)) {
      header += c;
    } else {
      absl::StrAppendFormat(&header, "%%%02X", static_cast<unsigned char>(c));
    }
  }
  return header;
}

std::shared_ptr<grpc::Channel> OpenChannel(const std::string& address) {
  grpc::ChannelArguments arguments;
  // The answer is as large as the caller's own tick makes it.
  arguments.SetMaxReceiveMessageSize(-1);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 2000);
  // gRPC's own retries cost every call a copy, and no method here has a retry policy.
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  // gRPC would send even these through $http_proxy.
  for (const char* loopback : {"127.", "localhost:", "[::1]:"}) {
    if (absl::StartsWith(address, loopback)) arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  }
  return grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments);
}

}  // namespace

Connection::Connection(std::string address, const Options& options)
    : address_(std::move(address)),
      options_(options),
      stub_(v1::SafetyFilterService::NewStub(OpenChannel(address_))) {}

std::chrono::system_clock::time_point Connection::Deadline() const {
  return absl::ToChronoTime(absl::Now() + options_.deadline);
}

void Connection::Prepare(grpc::ClientContext& context, const std::string* fleet_id) const {
  context.set_wait_for_ready(options_.wait_for_server);
  if (fleet_id != nullptr) context.AddMetadata("safegap-fleet", FleetHeader(*fleet_id));
}

absl::Status Connection::Translate(const grpc::Status& status) const {
  const auto code = static_cast<absl::StatusCode>(status.error_code());
  if (code == absl::StatusCode::kDeadlineExceeded) {
    return {code, absl::StrCat("the server at ", address_, " did not answer within ",
                               absl::FormatDuration(options_.deadline))};
  }
  if (code == absl::StatusCode::kUnavailable) {
    return {code,
            absl::StrCat("the server at ", address_, " is unavailable: ", status.error_message())};
  }
  return {code, status.error_message()};
}

}  // namespace safegap::client
