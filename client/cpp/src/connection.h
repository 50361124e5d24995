// The channel to a server, and what every call on it carries.

#ifndef SAFEGAP_CLIENT_CPP_SRC_CONNECTION_H_
#define SAFEGAP_CLIENT_CPP_SRC_CONNECTION_H_

#include <chrono>
#include <memory>
#include <string>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "client/cpp/src/spare.h"
#include "grpcpp/client_context.h"
#include "safegap/client/client.h"
#include "safegap/v1/service.grpc.pb.h"

namespace safegap::client {

using Stub = v1::SafetyFilterService::Stub;

template <class Request, class Response>
using UnaryMethod = grpc::Status (Stub::*)(grpc::ClientContext*, const Request&, Response*);

// Owns the channel, and is the one place that sets a call's metadata and reads its status.
// Thread-safe.
class Connection {
 public:
  Connection(std::string address, const Options& options);

  const Options& options() const { return options_; }
  Stub& stub() const { return *stub_; }

  // When a call that starts now must have ended.
  std::chrono::system_clock::time_point Deadline() const;

  // Readies a call, but for its deadline. `fleet_id` is null if it concerns no one fleet.
  void Prepare(grpc::ClientContext& context, const std::string* fleet_id) const;

  // The same code and message. A server that is silent or out of reach is named.
  absl::Status Translate(const grpc::Status& status) const {
    return Translate(status, options_.deadline);
  }

  // Whether the channel connects by then. A channel reconnects promptly only while someone waits.
  bool AwaitConnection(absl::Time until) const;

  absl::Status CheckHealth() const;
  // Writes the data to `out`, and returns the rest of the answer.
  absl::StatusOr<v1::ExportFleetResponse> Export(const v1::ExportFleetRequest& request,
                                                 std::ostream& out) const;
  // `writer` may be null.
  absl::StatusOr<v1::ImportFleetResponse> Import(const std::string& fleet_id,
                                                 const v1::Writer* writer, std::istream& in) const;
  absl::StatusOr<v1::Receipt> Restore(const std::string& fleet_id, const Spare& spare) const;

  template <class Request, class Response>
  absl::StatusOr<Response> Call(UnaryMethod<Request, Response> method, const Request& request,
                                const std::string* fleet_id) const {
    grpc::ClientContext context;
    Prepare(context, fleet_id);
    context.set_deadline(Deadline());
    Response response;
    const grpc::Status status = (stub().*method)(&context, request, &response);
    if (!status.ok()) return Translate(status);
    return response;
  }

 private:
  absl::Status Translate(const grpc::Status& status, absl::Duration allowed) const;
  // Readies a transfer, whose long deadline is not to be spent on a server that is not up.
  absl::Status PrepareTransfer(grpc::ClientContext& context, const std::string& fleet_id) const;

  std::string address_;
  Options options_;
  std::shared_ptr<grpc::Channel> channel_;
  std::unique_ptr<Stub> stub_;
};

}  // namespace safegap::client

#endif  // SAFEGAP_CLIENT_CPP_SRC_CONNECTION_H_
