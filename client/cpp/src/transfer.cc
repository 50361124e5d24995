// The calls of a Connection that move a whole fleet.

#include <istream>
#include <ostream>

#include "absl/time/clock.h"
#include "base/status_macros.h"
#include "client/cpp/src/connection.h"

namespace safegap::client {

absl::Status Connection::PrepareTransfer(grpc::ClientContext& context,
                                         const std::string& fleet_id) const {
  if (options_.wait_for_server && !AwaitConnection(absl::Now() + options_.deadline)) {
    return Translate({grpc::DEADLINE_EXCEEDED, ""});
  }
  Prepare(context, &fleet_id);
  context.set_deadline(absl::ToChronoTime(absl::Now() + options_.transfer_deadline));
  return absl::OkStatus();
}

absl::Status Connection::Export(const std::string& fleet_id, const v1::Sequence* expected,
                                std::ostream& out) const {
  grpc::ClientContext context;
  SAFEGAP_RETURN_IF_ERROR(PrepareTransfer(context, fleet_id));
  v1::ExportFleetRequest request;
  request.set_fleet_id(fleet_id);
  if (expected != nullptr) *request.mutable_sequence() = *expected;
  const auto reader = stub().ExportFleet(&context, request);
  for (v1::ExportFleetResponse piece; reader->Read(&piece);) {
    if (!(out << piece.data())) context.TryCancel();
  }
  const grpc::Status status = reader->Finish();
  if (!out) return absl::DataLossError("the export could not be written");
  return Translate(status, options_.transfer_deadline);
}

absl::StatusOr<v1::Fleet> Connection::Import(const std::string& fleet_id,
                                             const v1::Sequence* sequence, std::istream& in) const {
  // Small enough for any limit that a server is likely to have on messages.
  constexpr std::streamsize kPieceBytes = 256 << 10;
  grpc::ClientContext context;
  SAFEGAP_RETURN_IF_ERROR(PrepareTransfer(context, fleet_id));
  v1::ImportFleetResponse response;
  const auto writer = stub().ImportFleet(&context, &response);
  v1::ImportFleetRequest piece;
  piece.set_fleet_id(fleet_id);
  if (sequence != nullptr) *piece.mutable_sequence() = *sequence;
  do {
    piece.mutable_data()->resize(kPieceBytes);
    in.read(piece.mutable_data()->data(), kPieceBytes);
    piece.mutable_data()->resize(in.gcount());
  } while (writer->Write(piece) && in);
  in.bad() ? context.TryCancel() : static_cast<void>(writer->WritesDone());
  const grpc::Status status = writer->Finish();
  if (in.bad()) return absl::DataLossError("the export could not be read");
  if (!status.ok()) return Translate(status, options_.transfer_deadline);
  return response.fleet();
}

}  // namespace safegap::client
