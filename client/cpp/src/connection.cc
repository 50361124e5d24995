#include "client/cpp/src/connection.h"

#include <future>
#include <istream>
#include <ostream>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "base/status_macros.h"
#include "grpcpp/create_channel.h"
#include "grpcpp/generic/generic_stub.h"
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

std::shared_ptr<grpc::Channel> OpenChannel(const std::string& address, const Options& options) {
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
  if (!options.tls && options.tls_ca.empty() && options.tls_key.empty() &&
      options.tls_server_name.empty()) {
    return grpc::CreateCustomChannel(address, grpc::InsecureChannelCredentials(), arguments);
  }
  if (!options.tls_server_name.empty()) arguments.SetSslTargetNameOverride(options.tls_server_name);
  return grpc::CreateCustomChannel(
      address, grpc::SslCredentials({options.tls_ca, options.tls_key, options.tls_certificate}),
      arguments);
}

}  // namespace

Connection::Connection(std::string address, const Options& options)
    : address_(std::move(address)),
      options_(options),
      channel_(OpenChannel(address_, options_)),
      stub_(v1::SafetyFilterService::NewStub(channel_)) {}

std::chrono::system_clock::time_point Connection::Deadline() const {
  return absl::ToChronoTime(absl::Now() + options_.deadline);
}

void Connection::Prepare(grpc::ClientContext& context, const std::string* fleet_id) const {
  context.set_wait_for_ready(options_.wait_for_server);
  if (fleet_id != nullptr) context.AddMetadata("safegap-fleet", FleetHeader(*fleet_id));
  if (!options_.token.empty()) context.AddMetadata("authorization", "Bearer " + options_.token);
}

bool Connection::AwaitConnection(absl::Time until) const {
  return channel_->WaitForConnected(absl::ToChronoTime(until));
}

absl::Status Connection::CheckHealth() const {
  // In grpc.health.v1 an empty request asks after the whole server, and these bytes say SERVING.
  const std::string serving = "\x08\x01";
  grpc::ClientContext context;
  Prepare(context, nullptr);
  context.set_deadline(Deadline());
  const grpc::Slice empty;
  const grpc::ByteBuffer request(&empty, 1);
  grpc::ByteBuffer response;
  std::promise<grpc::Status> done;
  grpc::GenericStub(channel_).UnaryCall(
      &context, "/grpc.health.v1.Health/Check", {}, &request, &response,
      [&](grpc::Status status) { done.set_value(std::move(status)); });
  if (const grpc::Status status = done.get_future().get(); !status.ok()) return Translate(status);
  grpc::Slice bytes;
  if (response.DumpToSingleSlice(&bytes).ok() &&
      std::string(bytes.begin(), bytes.end()) == serving) {
    return absl::OkStatus();
  }
  return Translate({grpc::UNAVAILABLE, "it is not serving"});
}

absl::Status Connection::PrepareTransfer(grpc::ClientContext& context,
                                         const std::string& fleet_id) const {
  if (options_.wait_for_server && !AwaitConnection(absl::Now() + options_.deadline)) {
    return Translate({grpc::DEADLINE_EXCEEDED, ""});
  }
  Prepare(context, &fleet_id);
  context.set_deadline(absl::ToChronoTime(absl::Now() + options_.transfer_deadline));
  return absl::OkStatus();
}

absl::StatusOr<v1::ExportFleetResponse> Connection::Export(const v1::ExportFleetRequest& request,
                                                           std::ostream& out) const {
  grpc::ClientContext context;
  SAFEGAP_RETURN_IF_ERROR(PrepareTransfer(context, request.fleet_id()));
  v1::ExportFleetResponse rest;
  const auto stream = stub().ExportFleet(&context, request);
  for (v1::ExportFleetResponse piece; stream->Read(&piece);) {
    if (piece.has_receipt()) rest.mutable_receipt()->Swap(piece.mutable_receipt());
    if (!(out << piece.data())) context.TryCancel();
  }
  const grpc::Status status = stream->Finish();
  if (!out) return absl::DataLossError("the export could not be written");
  if (!status.ok()) return Translate(status, options_.transfer_deadline);
  return rest;
}

absl::StatusOr<v1::ImportFleetResponse> Connection::Import(const std::string& fleet_id,
                                                           const v1::Writer* writer,
                                                           std::istream& in) const {
  grpc::ClientContext context;
  SAFEGAP_RETURN_IF_ERROR(PrepareTransfer(context, fleet_id));
  v1::ImportFleetResponse response;
  const auto stream = stub().ImportFleet(&context, &response);
  v1::ImportFleetRequest piece;
  piece.set_fleet_id(fleet_id);
  if (writer != nullptr) *piece.mutable_writer() = *writer;
  do {
    piece.mutable_data()->resize(kPieceBytes);
    in.read(piece.mutable_data()->data(), kPieceBytes);
    piece.mutable_data()->resize(in.gcount());
  } while (stream->Write(piece) && in);
  in.bad() ? context.TryCancel() : static_cast<void>(stream->WritesDone());
  const grpc::Status status = stream->Finish();
  if (in.bad()) return absl::DataLossError("the export could not be read");
  if (!status.ok()) return Translate(status, options_.transfer_deadline);
  return response;
}

absl::StatusOr<v1::Receipt> Connection::Restore(const std::string& fleet_id,
                                                const Spare& spare) const {
  grpc::ClientContext context;
  SAFEGAP_RETURN_IF_ERROR(PrepareTransfer(context, fleet_id));
  v1::RestoreFleetResponse response;
  const auto stream = stub().RestoreFleet(&context, &response);
  const auto write = [&](const v1::RestoreFleetRequest& piece) { return stream->Write(piece); };
  v1::RestoreFleetRequest first;
  first.set_fleet_id(fleet_id);
  *first.mutable_writer() = spare.writer();
  if (write(first)) spare.Offer(write);
  stream->WritesDone();
  const grpc::Status status = stream->Finish();
  if (!status.ok()) return Translate(status, options_.transfer_deadline);
  return std::move(*response.mutable_receipt());
}

absl::Status Connection::Translate(const grpc::Status& status, absl::Duration allowed) const {
  const auto code = static_cast<absl::StatusCode>(status.error_code());
  if (code == absl::StatusCode::kDeadlineExceeded) {
    return {code, absl::StrCat("the server at ", address_, " did not answer within ",
                               absl::FormatDuration(allowed))};
  }
  if (code == absl::StatusCode::kUnavailable) {
    return {code,
            absl::StrCat("the server at ", address_, " is unavailable: ", status.error_message())};
  }
  return {code, status.error_message()};
}

}  // namespace safegap::client
