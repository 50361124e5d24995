#include "client/cpp/src/spare.h"

#include <algorithm>
#include <cstdint>
#include <random>

namespace safegap::client {
namespace {

// A small request takes as long to replay as one of this size.
constexpr std::size_t kLeastChangeBytes = 1024;
constexpr std::size_t kSmallestHistoryBytes = std::size_t{4} << 20;
// An export is slow beside a tick, so it is renewed only when the changes are this many times its
// size.
constexpr std::size_t kChangeBytesPerExportByte = 64;
constexpr int kLayersPerMessage = 1000;

}  // namespace

Spare::Spare(std::size_t max_history_bytes) : max_history_bytes_(max_history_bytes) {
  std::random_device random;
  writer_.set_id(std::uniform_int_distribution<std::uint64_t>(1)(random));
}

bool Spare::wants_export() const {
  if (history_) return history_->bytes > history_->renew_at_bytes;
  return broken_while_alone_ || unbroken_changes_ == kChangesToBeAlone;
}

void Spare::Keep(const v1::Receipt& receipt) {
  *writer_.mutable_bookmark() = receipt.bookmark();
  if (receipt.all_layers()) layers_.clear();
  for (const v1::ConfigLayer& layer : receipt.layers()) {
    layers_[{layer.kind(), layer.vehicle_id()}] = layer;
  }
  if (receipt.history() == v1::HISTORY_STARTS) StartHistory("");
  if (receipt.history() == v1::HISTORY_BROKEN) {
    history_.reset();
    const bool was_alone = std::exchange(unbroken_changes_, 0) == kChangesToBeAlone;
    breaks_ = was_alone ? 1 : breaks_ + 1;
    broken_while_alone_ = breaks_ <= kBreaksToBeShared;
  }
}

void Spare::KeepChange(const v1::Receipt& receipt, const char* method,
                       const google::protobuf::MessageLite& request) {
  Keep(receipt);
  if (receipt.history() == v1::HISTORY_UNSPECIFIED) return;
  has_changed_ = true;
  if (receipt.history() == v1::HISTORY_BROKEN) return;
  unbroken_changes_ = std::min(unbroken_changes_ + 1, kChangesToBeAlone);
  if (!history_) return;
  history_->changes.push_back({method, request.SerializeAsString()});
  history_->bytes += std::max(history_->changes.back().request.size(), kLeastChangeBytes);
}

void Spare::KeepImport(const v1::Receipt& receipt) {
  Keep(receipt);
  has_changed_ = true;
  unbroken_changes_ = kChangesToBeAlone;
}

void Spare::KeepExport(const v1::Receipt& receipt, std::string exported) {
  Keep(receipt);
  StartHistory(std::move(exported));
}

void Spare::KeepDeletion(const v1::Receipt& receipt) {
  const bool knows_only_a_deletion =
      !has_changed_ && layers_.size() == 1 && layers_.contains({v1::LAYER_KIND_CLEARED, ""});
  if (receipt.has_bookmark() || !knows_only_a_deletion) {
    layers_.clear();
    Keep(receipt);
  }
  history_.reset();
  has_changed_ = false;
  unbroken_changes_ = kChangesToBeAlone;
}

void Spare::PostponeExport() {
  broken_while_alone_ = false;
  if (history_) {
    history_->renew_at_bytes += kSmallestHistoryBytes;
  } else {
    unbroken_changes_ = 0;
  }
}

bool Spare::DropHistory() { return std::exchange(history_, std::nullopt).has_value(); }

void Spare::StartHistory(std::string exported) {
  const std::size_t size = exported.size();
  const std::size_t wanted = std::max(kSmallestHistoryBytes, kChangeBytesPerExportByte * size);
  history_ = History{.exported = std::move(exported),
                     .changes = {},
                     .renew_at_bytes = std::max(std::min(wanted, max_history_bytes_), size)};
  broken_while_alone_ = false;
}

void Spare::Offer(absl::FunctionRef<bool(const v1::RestoreFleetRequest&)> write) const {
  v1::RestoreFleetRequest piece;
  const auto flush = [&] {
    const bool written = write(piece);
    piece.Clear();
    return written;
  };
  for (const auto& [key, layer] : layers_) {
    *piece.add_layers() = layer;
    if (piece.layers_size() == kLayersPerMessage && !flush()) return;
  }
  if (!piece.layers().empty() && !flush()) return;
  if (!history_) return;
  for (std::size_t at = 0; at < history_->exported.size(); at += kPieceBytes) {
    piece.set_data(history_->exported.substr(at, kPieceBytes));
    if (!flush()) return;
  }
  for (const Change& change : history_->changes) {
    piece.set_method(change.method);
    piece.set_request(change.request);
    if (!flush()) return;
  }
}

}  // namespace safegap::client
