#include "server/registry/receipts.h"

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"

namespace safegap::server {

absl::Status CheckWriter(const v1::Writer& writer) {
  return writer.id() != 0 ? absl::OkStatus()
                          : absl::InvalidArgumentError("writer has no id; draw one at random");
}

absl::Status CheckInStep(const v1::Writer& writer, const Fleet* fleet, Stamp cleared_at) {
  SAFEGAP_RETURN_IF_ERROR(CheckWriter(writer));
  const v1::Bookmark& bookmark = writer.bookmark();
  const Stamp changed_at = fleet != nullptr ? fleet->history().PlaceOf(writer.id()).changed_at : 0;
  const Stamp told = bookmark.configured_at();
  const bool has_config =
      told == 0 || (fleet != nullptr ? fleet->config().log().Has(told) : told == cleared_at);
  if (changed_at == bookmark.changed_at() && has_config) return absl::OkStatus();
  return absl::AbortedError(
      "this server's copy of the fleet is not at the writer's bookmark; call RestoreFleet");
}

void WriteReceipt(const v1::Writer& writer, const Fleet& fleet, v1::Receipt& receipt) {
  *receipt.mutable_bookmark() = writer.bookmark();
  fleet.config().WriteNews(writer.bookmark().configured_at(), receipt);
  fleet.advisor().Write(*receipt.mutable_advice());
}

void WriteReceipt(const v1::Writer& writer, const Fleet& fleet, v1::History history,
                  v1::Receipt& receipt) {
  WriteReceipt(writer, fleet, receipt);
  v1::Bookmark& bookmark = *receipt.mutable_bookmark();
  bookmark.set_changed_at(fleet.history().PlaceOf(writer.id()).changed_at);
  bookmark.set_driven_at(fleet.history().marks().driven_at());
  bookmark.set_digest(fleet.history().marks().digest());
  receipt.set_history(history);
}

void WriteReceiptOfNoFleet(Stamp cleared_at, v1::Receipt& receipt) {
  Layers layers;
  layers.cleared_at = cleared_at;
  layers.Write(0, *receipt.mutable_layers());
  receipt.set_all_layers(true);
  receipt.mutable_bookmark()->set_configured_at(cleared_at);
  receipt.set_history(v1::HISTORY_BROKEN);
}

absl::Status CheckIsNext(const v1::Sequence& asked, const v1::Sequence& last) {
  const bool is_next = asked.number() > 0 && asked.number() - 1 == last.number() &&
                       (last.number() == 0 || asked.epoch() == last.epoch());
  return is_next ? absl::OkStatus() : OutOfStep(asked, last);
}

absl::Status OutOfStep(const v1::Sequence& asked, const v1::Sequence& last) {
  return absl::AbortedError(absl::StrCat(
      "sequence ", asked.number(), " of epoch ", asked.epoch(),
      " is out of step with this server, whose copy of the fleet stands at ", last.number(),
      " of epoch ", last.epoch(), "; import the last export and replay the requests since"));
}

}  // namespace safegap::server
