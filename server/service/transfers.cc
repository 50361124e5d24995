#include "server/service/transfers.h"

#include <optional>
#include <string>
#include <utility>

#include "base/status_macros.h"
#include "safegap/v1/transfer.pb.h"
#include "server/checkpoint/reader.h"
#include "server/checkpoint/writer.h"
#include "server/registry/import.h"
#include "server/registry/receipts.h"
#include "server/registry/restore.h"
#include "server/rpc/messages.h"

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
    Attach(receipt_, piece);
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
    const absl::Status status = fleets_.Read(
        request.fleet_id(), Urgency::kRequest,
        [&](Fleet& fleet) {
          const v1::Sequence& last = fleet.sequence();
          if (request.has_sequence() && (asked.number() != last.number() ||
                                         (last.number() > 0 && asked.epoch() != last.epoch()))) {
            return OutOfStep(asked, last);
          }
          using With = CheckpointWriter::With;
          writer_ = std::make_unique<CheckpointWriter>(
              request.fleet_id(), fleet, request.spare() ? With::kHistory : With::kNoHistory);
          if (!request.has_writer()) return absl::OkStatus();
          request.spare() ? WriteReceipt(request.writer(), fleet, v1::HISTORY_UNSPECIFIED, receipt_)
                          : WriteReceipt(request.writer(), fleet, receipt_);
          return absl::OkStatus();
        },
        WriterOf(request));
    return absl::IsNotFound(status) && asked.number() > 0 ? OutOfStep(asked, {}) : status;
  }

  Registry& fleets_;
  const Grant& grant_;
  std::unique_ptr<CheckpointWriter> writer_;
  v1::Receipt receipt_;  // until it has gone with the first piece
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
      (first_ = piece).clear_data();
      reader_ =
          std::make_unique<CheckpointReader>(fleets_.NewFleet(piece.fleet_id(), fleets_.base()));
    }
    SAFEGAP_RETURN_IF_ERROR(reader_->Feed(piece.data()));
    return Next::kRead;
  }

 private:
  absl::Status Install(grpc::ByteBuffer& bytes) {
    SAFEGAP_ASSIGN_OR_RETURN(std::unique_ptr<Fleet> fleet, reader_->Finish());
    v1::ImportFleetResponse response;
    SAFEGAP_RETURN_IF_ERROR(ImportFleet(fleets_, first_, std::move(fleet), response));
    return Serialize(response, bytes);
  }

  Registry& fleets_;
  const Grant& grant_;
  v1::ImportFleetRequest first_;
  std::unique_ptr<CheckpointReader> reader_;
};

class Restorer final : public Handler {
 public:
  Restorer(Registry& fleets, const Grant& grant) : fleets_(fleets), grant_(grant) {}

  absl::StatusOr<Next> Step(grpc::ByteBuffer* request, grpc::ByteBuffer& response) override {
    if (request == nullptr) {
      if (!restoration_) return NoRequest();
      v1::RestoreFleetResponse restored;
      SAFEGAP_RETURN_IF_ERROR(restoration_->Finish(*restored.mutable_receipt()));
      SAFEGAP_RETURN_IF_ERROR(Serialize(restored, response));
      return Next::kWriteThenFinish;
    }
    v1::RestoreFleetRequest piece;
    SAFEGAP_RETURN_IF_ERROR(Parse(*request, kMaxTransferFields, piece));
    if (!restoration_) {
      SAFEGAP_RETURN_IF_ERROR(grant_.Check(piece.fleet_id()));
      restoration_.emplace(fleets_, piece);
    }
    SAFEGAP_RETURN_IF_ERROR(restoration_->Take(piece, [&](const std::string& bytes, auto& message) {
      const grpc::Slice slice(bytes.data(), bytes.size(), grpc::Slice::STATIC_SLICE);
      grpc::ByteBuffer buffer(&slice, 1);
      return Parse(buffer, MaxFields(fleets_.options()), message);
    }));
    return Next::kRead;
  }

 private:
  Registry& fleets_;
  const Grant& grant_;
  std::optional<Restoration> restoration_;
};

}  // namespace

std::unique_ptr<Handler> MakeExporter(Registry& fleets, const Grant& grant) {
  return std::make_unique<Exporter>(fleets, grant);
}

std::unique_ptr<Handler> MakeImporter(Registry& fleets, const Grant& grant) {
  return std::make_unique<Importer>(fleets, grant);
}

std::unique_ptr<Handler> MakeRestorer(Registry& fleets, const Grant& grant) {
  return std::make_unique<Restorer>(fleets, grant);
}

}  // namespace safegap::server
