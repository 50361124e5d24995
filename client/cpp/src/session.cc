#include "client/cpp/src/session.h"

#include <algorithm>
#include <sstream>
#include <utility>

#include "absl/time/clock.h"

namespace safegap::client {
namespace {

constexpr absl::Duration kShortestPause = absl::Milliseconds(5);
constexpr absl::Duration kLongestPause = absl::Seconds(1);

// What a proxy or gRPC makes of a replica that went away.
bool WentAway(const absl::Status& status) {
  return absl::IsUnavailable(status) || absl::IsCancelled(status) || absl::IsInternal(status) ||
         absl::IsUnknown(status);
}

}  // namespace

Session::Session(std::shared_ptr<const Connection> connection, std::string fleet_id)
    : connection_(std::move(connection)),
      fleet_id_(std::move(fleet_id)),
      rows_{{*connection_, &Stub::PrepareAsyncStreamFilter, fleet_id_}, &Stub::Filter},
      columns_{{*connection_, &Stub::PrepareAsyncStreamFilterColumns, fleet_id_},
               &Stub::FilterColumns},
      systems_{{*connection_, &Stub::PrepareAsyncStreamFilterSystems, fleet_id_},
               &Stub::FilterSystems},
      spare_(connection_->options().max_journal_bytes) {}

absl::Status Session::Persist(bool removes, absl::FunctionRef<absl::Status()> attempt) {
  if (!recover()) return attempt();
  const Options& options = connection_->options();
  bool may_be_done = false;
  const auto send = [&] {
    absl::Status status = attempt();
    if (removes && may_be_done && absl::IsNotFound(status)) return absl::OkStatus();
    may_be_done = may_be_done || WentAway(status);
    answered_ = answered_ || !(WentAway(status) || absl::IsDeadlineExceeded(status));
    return status;
  };
  absl::Time give_up = absl::InfiniteFuture();
  for (absl::Duration pause;; pause = std::clamp(2 * pause, kShortestPause, kLongestPause)) {
    absl::Status status = send();
    bool no_room = false;
    if (absl::IsAborted(status)) {
      status = Restore();
      // Every client of a lost replica restores at once, so room may come.
      no_room = absl::IsResourceExhausted(status);
      if (status.ok()) status = send();
    }
    if (!WentAway(status) && !absl::IsAborted(status) && !no_room) return status;
    CloseStreams();
    // A wrong address should fail at once.
    if (server_is_old_ || !(answered_ || options.wait_for_server)) return status;
    give_up = std::min(give_up, absl::Now() + options.deadline);
    if (absl::Now() + pause < give_up) {
      absl::SleepFor(pause);
      if (!connection_->AwaitConnection(give_up)) return status;
    } else if (!no_room || !spare_.DropHistory()) {
      return status;
    }
  }
}

absl::Status Session::Restore() {
  CloseStreams();
  SAFEGAP_ASSIGN_OR_RETURN(const v1::Receipt receipt, connection_->Restore(fleet_id_, spare_));
  spare_.Keep(receipt);
  return absl::OkStatus();
}

void Session::Renew() {
  if (server_is_old_ || !spare_.wants_export()) return;
  auto exported = TakeExport(&spare_.writer(), /*spare=*/true);
  if (!exported.ok() || !exported->has_receipt()) return spare_.PostponeExport();
  spare_.KeepExport(exported->receipt(), std::move(*exported->mutable_data()));
}

absl::StatusOr<v1::ExportFleetResponse> Session::TakeExport(const v1::Writer* writer,
                                                            bool spare) const {
  v1::ExportFleetRequest request;
  request.set_fleet_id(fleet_id_);
  request.set_spare(spare);
  if (writer != nullptr) *request.mutable_writer() = *writer;
  std::ostringstream out;
  SAFEGAP_ASSIGN_OR_RETURN(v1::ExportFleetResponse whole, connection_->Export(request, out));
  whole.set_data(std::move(out).str());
  return whole;
}

absl::StatusOr<std::string> Session::Export() {
  v1::ExportFleetResponse whole;
  SAFEGAP_RETURN_IF_ERROR(Persist(/*removes=*/false, [&] {
    SAFEGAP_ASSIGN_OR_RETURN(whole,
                             TakeExport(recover() ? &spare_.writer() : nullptr, /*spare=*/false));
    if (HasReceipt(whole)) spare_.Keep(whole.receipt());
    return absl::OkStatus();
  }));
  return std::move(*whole.mutable_data());
}

absl::Status Session::Import(std::string data) {
  CloseStreams();
  std::istringstream in(std::move(data));
  return Persist(/*removes=*/false, [&] {
    in.clear();
    in.seekg(0);
    v1::Writer writer = spare_.writer();
    SAFEGAP_ASSIGN_OR_RETURN(const v1::ImportFleetResponse response,
                             connection_->Import(fleet_id_, recover() ? &writer : nullptr, in));
    if (!HasReceipt(response)) return absl::OkStatus();
    // The spare stays as it is until the import can no longer be lost with its server.
    *writer.mutable_bookmark() = response.receipt().bookmark();
    auto exported = TakeExport(&writer, /*spare=*/true);
    if (WentAway(exported.status()) || absl::IsAborted(exported.status())) return exported.status();
    spare_.KeepImport(response.receipt());
    if (exported.ok() && exported->has_receipt()) {
      spare_.KeepExport(exported->receipt(), std::move(*exported->mutable_data()));
    }
    return absl::OkStatus();
  });
}

absl::Status Session::Delete() {
  CloseStreams();
  v1::DeleteFleetRequest request;
  request.set_fleet_id(fleet_id_);
  v1::DeleteFleetResponse response;
  absl::Status status = Persist(/*removes=*/true, [&] {
    if (recover()) *request.mutable_writer() = spare_.writer();
    return Send(&Stub::DeleteFleet, request, response);
  });
  if (!status.ok() && !absl::IsNotFound(status)) return status;
  if (spare_.has_changed()) status = absl::OkStatus();
  spare_.KeepDeletion(response.receipt());
  advice_.clear();
  return status;
}

void Session::CloseStreams() {
  rows_.stream.Close();
  columns_.stream.Close();
  systems_.stream.Close();
}

}  // namespace safegap::client
