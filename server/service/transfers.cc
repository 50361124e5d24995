#include "server/service/transfers.h"

#include <optional>
#include <string>
#include <utility>

#include "base/status_macros.h"
#include "safegap/v1/transfer.pb.h"
#include "server/checkpoint/reader.h"
#include "server/checkpoint/writer.h"
#include "server/rpc/messages.h"
#include "server/tick/describe.h"

namespace safegap::server {
namespace {

constexpr int kMaxTransferFields = 1024;

class Exporter final : public Handler {
 public:
  Exporter(Registry& fleets, const Grant& grant) : fleets_(fleets), grant_(grant) {}

  absl::StatusOr<Next> Step(grpc::ByteBuffer* request, grpc::ByteBuffer& response) override {
    if (!writer_) {
      if (request == nullptr) return NoRequest();
      SAFEGAP_RETURN_IF_ERROR(Begin(*request));
    }
    v1::ExportFleetResponse piece;
    piece.set_data(writer_->Next());
    SAFEGAP_RETURN_IF_ERROR(Serialize(piece, response));
    return writer_->done() ? Next::kWriteThenFinish : Next::kWriteThenStep;
  }

  std::size_t unwritten_bytes() const override { return writer_->held_bytes(); }

 private:
  absl::Status Begin(grpc::ByteBuffer& bytes) {
    v1::ExportFleetRequest request;
    SAFEGAP_RETURN_IF_ERROR(Parse(bytes, kMaxTransferFields, request));
    SAFEGAP_RETURN_IF_ERROR(grant_.Check(request.fleet_id()));
    const v1::Sequence& asked = request.sequence();
    const absl::Status status =
        fleets_.Read(request.fleet_id(), Urgency::kRequest, [&](Fleet& fleet) {
          const v1::Sequence& last = fleet.sequence();
          if (request.has_sequence() && (asked.number() != last.number() ||
                                         (last.number() > 0 && asked.epoch() != last.epoch()))) {
            return OutOfStep(asked, last);
          }
          writer_ = std::make_unique<CheckpointWriter>(request.fleet_id(), fleet);
          return absl::OkStatus();
        });
    return absl::IsNotFound(status) && asked.number() > 0 ? OutOfStep(asked, {}) : status;
  }

  Registry& fleets_;
  const Grant& grant_;
  std::unique_ptr<CheckpointWriter> writer_;
};

class Importer final : public Handler {
 public:
  Importer(Registry& fleets, const Grant& grant) : fleets_(fleets), grant_(grant) {}

  absl::StatusOr<Next> Step(grpc::ByteBuffer* request, grpc::ByteBuffer& response) override {
    if (request == nullptr) {
      if (reader_ == nullptr) return NoRequest();
      SAFEGAP_RETURN_IF_ERROR(Install(response));
      return Next::kWriteThenFinish;
    }
    v1::ImportFleetRequest piece;
    SAFEGAP_RETURN_IF_ERROR(Parse(*request, kMaxTransferFields, piece));
    if (reader_ == nullptr) {
      SAFEGAP_RETURN_IF_ERROR(grant_.Check(piece.fleet_id()));
      SAFEGAP_RETURN_IF_ERROR(CheckId("fleet_id", piece.fleet_id(), Need::kOptional));
      fleet_id_ = piece.fleet_id();
      if (piece.has_sequence()) sequence_ = piece.sequence();
      reader_ = std::make_unique<CheckpointReader>(fleets_.NewFleet(fleet_id_));
    }
    SAFEGAP_RETURN_IF_ERROR(reader_->Feed(piece.data()));
    return Next::kRead;
  }

 private:
  absl::Status Install(grpc::ByteBuffer& bytes) {
    SAFEGAP_ASSIGN_OR_RETURN(std::unique_ptr<Fleet> fleet, reader_->Finish());
    if (sequence_) fleet->set_sequence(sequence_->number(), sequence_->epoch());
    v1::ImportFleetResponse response;
    *response.mutable_fleet() = DescribeFleet(fleet_id_, *fleet);
    SAFEGAP_RETURN_IF_ERROR(fleets_.Install(fleet_id_, std::move(fleet)));
    return Serialize(response, bytes);
  }

  Registry& fleets_;
  const Grant& grant_;
  std::string fleet_id_;
  std::optional<v1::Sequence> sequence_;
  std::unique_ptr<CheckpointReader> reader_;
};

}  // namespace

std::unique_ptr<Handler> MakeExporter(Registry& fleets, const Grant& grant) {
  return std::make_unique<Exporter>(fleets, grant);
}

std::unique_ptr<Handler> MakeImporter(Registry& fleets, const Grant& grant) {
  return std::make_unique<Importer>(fleets, grant);
}

}  // namespace safegap::server
