#include "server/registry/restore.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "server/fleet/errors.h"
#include "server/registry/receipts.h"

namespace safegap::server {

Restoration::Restoration(Registry& fleets, const v1::RestoreFleetRequest& first)
    : fleets_(fleets), fleet_id_(first.fleet_id()), writer_(first.writer()) {}

absl::Status Restoration::Take(const v1::RestoreFleetRequest& piece, Decode decode) {
  SAFEGAP_RETURN_IF_ERROR(CheckId("fleet_id", fleet_id_, Need::kOptional));
  SAFEGAP_RETURN_IF_ERROR(CheckWriter(writer_));
  SAFEGAP_RETURN_IF_ERROR(TakeLayers(piece.layers()));
  if (history_failed_) return absl::OkStatus();
  // The layers must come back even where the vehicles cannot.
  if (const absl::Status status = TakeHistory(piece, decode); !status.ok()) {
    fleets_.options().warn(absl::StrCat("cannot replay a client's spare of fleet ",
                                        Quoted(fleet_id_), ": ", status.message()));
    history_failed_ = true;
    export_.reset();
    replayed_ = nullptr;
  }
  return absl::OkStatus();
}

absl::Status Restoration::TakeLayers(const LayerList& layers) {
  constexpr std::int64_t kEntryBytes = 128;
  for (v1::ConfigLayer layer : layers) {
    const bool own = layer.kind() == v1::LAYER_KIND_VEHICLE;
    if (own) SAFEGAP_RETURN_IF_ERROR(CheckId("vehicle_id", layer.vehicle_id(), Need::kRequired));
    // A layer that this server cannot read, or a bound in it, must not go missing in silence.
    if (layer.kind() == v1::LAYER_KIND_UNSPECIFIED || !v1::LayerKind_IsValid(layer.kind())) {
      return absl::InvalidArgumentError("a layer is of a kind that this release does not know");
    }
    SAFEGAP_RETURN_IF_ERROR(Overlay(layer.config()).status());
    if (own && !layers_.vehicles.contains(layer.vehicle_id())) {
      layer_bytes_ += kEntryBytes + static_cast<std::int64_t>(layer.ByteSizeLong());
    }
    if (layer_bytes_ > fleets_.options().max_state_bytes) {
      return absl::ResourceExhaustedError("the spare's layers do not fit; see --max-state-bytes");
    }
    layer.set_stamp(StampClock::Plausible(layer.stamp()));
    fleets_.stamps().Observe(layer.stamp());
    layers_.Add(layer);
  }
  return absl::OkStatus();
}

absl::Status Restoration::EndExport() {
  if (replayed_ != nullptr) return absl::OkStatus();
  if (export_) {
    SAFEGAP_ASSIGN_OR_RETURN(replayed_, export_->Finish());
    return absl::OkStatus();
  }
  SAFEGAP_ASSIGN_OR_RETURN(const ProfilePtr file, MakeProfile(FromWire(layers_.server.wire)));
  replayed_ = fleets_.NewFleet(fleet_id_, *file);
  return absl::OkStatus();
}

absl::Status Restoration::TakeHistory(const v1::RestoreFleetRequest& piece, Decode decode) {
  if (!piece.data().empty()) {
    if (replayed_ != nullptr) return absl::InvalidArgumentError("its export follows a request");
    if (!export_) export_.emplace(fleets_.NewFleet(fleet_id_, fleets_.base()));
    SAFEGAP_RETURN_IF_ERROR(export_->Feed(piece.data()));
  }
  if (piece.method().empty()) return absl::OkStatus();
  SAFEGAP_RETURN_IF_ERROR(EndExport());
  return VisitChange(piece.method(), [&]<class Request>(Request& request, auto& result) {
    if (kIsRestore<Request>) return absl::InvalidArgumentError("it holds a RestoreFleet");
    SAFEGAP_RETURN_IF_ERROR(decode(piece.request(), request));
    SAFEGAP_RETURN_IF_ERROR(CheckSize(request, fleets_.options()));
    Tally uncounted;
    // The layers that were sent have the true stamps.
    absl::Status status =
        Apply(*replayed_, {kLongAgo, TermsFor(*replayed_), uncounted, 0}, request, result);
    replayed_->PublishUsage();
    return status;
  });
}

absl::StatusOr<bool> Restoration::Replace(v1::Receipt& receipt) {
  const v1::Bookmark& bookmark = writer_.bookmark();
  Fleet& next = *replayed_;
  const auto approve = [&](const Fleet* old, Stamp stamp) -> absl::StatusOr<bool> {
    Layers layers;
    if (old != nullptr) {
      const History& held = old->history();
      if (held.PlaceOf(writer_.id()).changed_at == bookmark.changed_at() ||
          held.OthersDroveAt(writer_.id()) > bookmark.driven_at()) {
        return false;
      }
      layers = old->config().All();
    } else {
      layers.server = layers_.server;
      layers.cleared_at = fleets_.DeletedAt(fleet_id_);
    }
    if (layers.cleared_at > bookmark.configured_at()) return false;

    layers.Merge(layers_);
    const std::uint64_t replayed_revision = next.config().revision();
    next.AllowWhatIsFree();
    next.config().log() = {};
    if (!next.config().Replace(layers, stamp).ok()) return false;  // the other way says why
    next.DropOutdatedAdvice();
    const bool reconfigured = next.config().revision() != replayed_revision;
    History& history = next.history();
    const std::uint64_t driver = history.marks().driver();
    const Stamp driver_was_at = history.PlaceOf(driver).changed_at;
    if (old != nullptr) {
      next.config().CatchUpWith(old->config().revision());
      history.TakePlaces(old->history());
    }
    history.marks().set_driven_at(StampClock::Plausible(bookmark.driven_at()));
    // Others may have moved vehicles after the spare ended, on the server that was lost.
    next.DoubtAll(stamp);
    // So may the spare's own driver, if that is another writer and has been let in without them.
    if (driver != writer_.id() && history.PlaceOf(driver).changed_at != driver_was_at) {
      history.marks().set_trusted_writer(0);
    }
    history.Note(writer_.id(), stamp, false);
    WriteReceipt(writer_, next, reconfigured ? v1::HISTORY_BROKEN : v1::HISTORY_CONTINUES, receipt);
    return true;
  };
  return fleets_.Replace(fleet_id_, std::move(replayed_), approve);
}

absl::Status Restoration::Finish(v1::Receipt& receipt) {
  const v1::Bookmark& bookmark = writer_.bookmark();
  fleets_.stamps().Observe(
      StampClock::Plausible(std::max(bookmark.changed_at(), bookmark.configured_at())));
  if (export_ && !EndExport().ok()) replayed_ = nullptr;
  if (replayed_ != nullptr && replayed_->history().marks().digest() != bookmark.digest()) {
    fleets_.options().warn(absl::StrCat(
        "a client's spare of fleet ", Quoted(fleet_id_),
        " gives other commands here than it got, so only its configs are taken; this server may "
        "have other limits, or be another release"));
    replayed_ = nullptr;
  }
  layers_.MoveTo(fleets_.options().config, false, fleets_.stamps().Next());
  // The writer may know of a deletion or an import that this server has missed.
  SAFEGAP_RETURN_IF_ERROR(fleets_.Delete(fleet_id_, layers_.cleared_at).status());

  if (replayed_ != nullptr) {
    SAFEGAP_ASSIGN_OR_RETURN(const bool replaced, Replace(receipt));
    if (replaced) return absl::OkStatus();
  }
  if (fleets_.Find(fleet_id_) == nullptr) {
    Layers left;
    left.cleared_at = fleets_.DeletedAt(fleet_id_);
    left.Merge(layers_);
    if (!left.HasNews()) {
      WriteReceiptOfNoFleet(left.cleared_at, receipt);
      return absl::OkStatus();
    }
  }
  v1::RestoreFleetRequest request;
  request.set_fleet_id(fleet_id_);
  *request.mutable_writer() = writer_;
  layers_.Write(0, *request.mutable_layers());
  v1::RestoreFleetResponse unused;
  return fleets_.Change(request, unused, receipt);
}

}  // namespace safegap::server
