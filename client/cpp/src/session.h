// A fleet's traffic with the server, and what it takes to rebuild the fleet on another.

#ifndef SAFEGAP_CLIENT_CPP_SRC_SESSION_H_
#define SAFEGAP_CLIENT_CPP_SRC_SESSION_H_

#include <cstddef>
#include <memory>
#include <string>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "base/status_macros.h"
#include "client/cpp/src/connection.h"
#include "client/cpp/src/tick_stream.h"

namespace safegap::client {

// Numbers each request that changes the fleet, and keeps the last export and the requests since.
// When a replica refuses one or goes away, it imports, replays and tries again.
class Session {
 public:
  Session(std::shared_ptr<const Connection> connection, std::string fleet_id);

  const std::string& fleet_id() const { return fleet_id_; }

  // A request that changes the fleet. If it fails, the fleet is as before it, to this session.
  template <class Request, class Response>
  absl::Status Change(Request& request, Response& response) {
    request.set_fleet_id(fleet_id_);
    if (!connection_->options().recover) return Send(RouteOf(request), request, response);
    SAFEGAP_RETURN_IF_ERROR(Persist([&] { return SendNext(request, response); }));
    Remember({&Session::Replay<Request, Response>, request.SerializeAsString()});
    return absl::OkStatus();
  }

  // A request that changes nothing. It is never answered from an outdated copy.
  template <class Request, class Response>
  absl::StatusOr<Response> Read(UnaryMethod<Request, Response> method, const Request& request) {
    absl::StatusOr<Response> response;
    const auto read = [&] {
      SAFEGAP_RETURN_IF_ERROR(CheckInStep());
      response = connection_->CallAbout(fleet_id_, method, request);
      // A load balancer may have moved the fleet between the two calls.
      absl::Status status = CheckInStep();
      status.Update(response.status());
      return status;
    };
    SAFEGAP_RETURN_IF_ERROR(attached_ ? Persist(read) : read());
    return response;
  }

  absl::StatusOr<std::string> Export();
  absl::Status Import(std::string data);
  absl::Status Delete();

 private:
  struct Entry {
    absl::Status (Session::*replay)(const std::string& bytes);
    std::string bytes;
  };

  // The stream or the method by which each request that changes the fleet travels.
  auto& RouteOf(const v1::FilterRequest&) { return rows_; }
  auto& RouteOf(const v1::FilterColumnsRequest&) { return columns_; }
  static auto RouteOf(const v1::ConfigureRequest&) { return &Stub::Configure; }
  static auto RouteOf(const v1::ResetVehicleRequest&) { return &Stub::ResetVehicle; }
  static auto RouteOf(const v1::DeleteVehicleRequest&) { return &Stub::DeleteVehicle; }

  template <class Request, class Response>
  absl::Status Send(TickStream<Request, Response>& stream, const Request& request,
                    Response& response) {
    const bool was_open = stream.open();
    absl::Status status = stream.Exchange(request, response);
    if (!attached_ || !was_open || !absl::IsAborted(status)) return status;
    // An open stream stays with one replica, and that one was in step. Unless the fleet has gone,
    // it now holds someone else's work, which a rebuild would destroy.
    if (!connection_->CallAbout(fleet_id_, &Stub::GetFleet).ok()) return status;
    attached_ = false;
    return absl::FailedPreconditionError(
        "another client has taken over this fleet; clients that share one must turn recovery off");
  }

  template <class Request, class Response>
  absl::Status Send(UnaryMethod<Request, Response> method, const Request& request,
                    Response& response) {
    SAFEGAP_ASSIGN_OR_RETURN(response, connection_->Call(method, request, &fleet_id_));
    return absl::OkStatus();
  }

  template <class Request, class Response>
  absl::Status SendNext(Request& request, Response& response) {
    *request.mutable_sequence() = sequence_;
    request.mutable_sequence()->set_number(sequence_.number() + 1);
    absl::Status status = Send(RouteOf(request), request, response);
    if (status.ok()) sequence_ = request.sequence();
    return status;
  }

  template <class Request, class Response>
  absl::Status Replay(const std::string& bytes) {
    Request request;
    Response response;
    request.ParseFromString(bytes);
    return SendNext(request, response);
  }

  // Runs `attempt` on a replica that is in step, again and again while replicas fail.
  absl::Status Persist(absl::FunctionRef<absl::Status()> attempt);
  absl::Status Attach();
  absl::Status Rebuild();
  // ABORTED if this session is attached and the replica holds another copy than its own.
  absl::Status CheckInStep();
  // Replaces the export and empties the journal.
  absl::Status Renew();
  void Remember(Entry entry);
  void StartFrom(std::string exported);

  const std::shared_ptr<const Connection> connection_;
  const std::string fleet_id_;
  TickStream<v1::FilterRequest, v1::FilterResponse> rows_;
  TickStream<v1::FilterColumnsRequest, v1::FilterColumnsResponse> columns_;

  bool attached_ = false;  // whether the export and the journal describe the fleet
  bool in_step_ = false;   // whether the server is believed to hold just that
  v1::Sequence sequence_;
  std::string exported_;  // empty: there was no fleet
  std::vector<Entry> journal_;
  std::size_t journal_cost_ = 0;
  std::size_t renew_at_cost_ = 0;
};

}  // namespace safegap::client

#endif  // SAFEGAP_CLIENT_CPP_SRC_SESSION_H_
