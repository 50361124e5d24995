#include "client/cpp/src/session.h"

#include <algorithm>
#include <random>
#include <sstream>
#include <utility>

#include "absl/time/clock.h"
#include "base/status_macros.h"

namespace safegap::client {
namespace {

// A request costs a replay one round trip, whatever its size.
constexpr std::size_t kRoundTripCost = 1024;
constexpr std::size_t kSmallestJournal = std::size_t{4} << 20;
// An export is slow beside a tick, so it is renewed only when the journal is this many times its
// size.
constexpr std::size_t kJournalPerExport = 64;

constexpr absl::Duration kShortestPause = absl::Milliseconds(5);
constexpr absl::Duration kLongestPause = absl::Seconds(1);

// A refusal for being out of step, or what a proxy or gRPC makes of a replica that went away.
bool AnotherTryMayHelp(const absl::Status& status) {
  return absl::IsAborted(status) || absl::IsUnavailable(status) || absl::IsCancelled(status) ||
         absl::IsInternal(status) || absl::IsUnknown(status);
}

v1::Sequence StartOfEpoch(std::uint64_t number) {
  std::random_device random;
  v1::Sequence sequence;
  sequence.set_number(number);
  sequence.set_epoch(std::uniform_int_distribution<std::uint64_t>(1)(random));
  return sequence;
}

}  // namespace

Session::Session(std::shared_ptr<const Connection> connection, std::string fleet_id)
    : connection_(std::move(connection)),
      fleet_id_(std::move(fleet_id)),
      rows_(*connection_, &Stub::PrepareAsyncStreamFilter, fleet_id_),
      columns_(*connection_, &Stub::PrepareAsyncStreamFilterColumns, fleet_id_) {}

absl::Status Session::Persist(absl::FunctionRef<absl::Status()> attempt) {
  const Options& options = connection_->options();
  absl::Time give_up = absl::InfiniteFuture();
  for (absl::Duration pause;; pause = std::clamp(2 * pause, kShortestPause, kLongestPause)) {
    absl::Status status = attached_ ? absl::OkStatus() : Attach();
    if (status.ok() && !in_step_) {
      give_up = std::min(give_up, absl::Now() + options.deadline);
      connection_->AwaitConnection(give_up);
      status = Rebuild();
    }
    if (status.ok()) status = attempt();
    // A request whose answer never came may have taken effect all the same.
    if (AnotherTryMayHelp(status) || absl::IsDeadlineExceeded(status)) in_step_ = false;
    // A wrong address should fail at once.
    if (!AnotherTryMayHelp(status) || !(attached_ || options.wait_for_server)) return status;
    give_up = std::min(give_up, absl::Now() + options.deadline);
    if (absl::Now() + pause >= give_up) return status;
    absl::SleepFor(pause);
  }
}

void Session::StartFrom(std::string exported) {
  exported_ = std::move(exported);
  journal_.clear();
  journal_cost_ = 0;
  const std::size_t wanted = std::max(kSmallestJournal, kJournalPerExport * exported_.size());
  renew_at_cost_ =
      std::max(std::min(wanted, connection_->options().max_journal_bytes), exported_.size());
}

absl::Status Session::Attach() {
  std::ostringstream out;
  absl::Status status = connection_->Export(fleet_id_, nullptr, out);
  if (!status.ok() && !absl::IsNotFound(status)) return status;
  StartFrom(std::move(out).str());
  attached_ = true;
  // A fleet that was there is imported again, which puts this session's epoch on it.
  in_step_ = exported_.empty();
  sequence_ = StartOfEpoch(0);
  return absl::OkStatus();
}

absl::Status Session::Rebuild() {
  rows_.Close();
  columns_.Close();
  absl::Status status;
  if (exported_.empty()) {
    sequence_ = StartOfEpoch(0);
    status = connection_->CallAbout(fleet_id_, &Stub::DeleteFleet).status();
    if (absl::IsNotFound(status)) status = absl::OkStatus();
  } else {
    // Not 0, after which a replica with no copy at all would accept the next request.
    sequence_ = StartOfEpoch(1);
    std::istringstream in(exported_);
    status = connection_->Import(fleet_id_, &sequence_, in).status();
  }
  for (auto entry = journal_.begin(); status.ok() && entry != journal_.end(); ++entry) {
    status = (this->*entry->replay)(entry->bytes);
  }
  in_step_ = status.ok();
  return status;
}

absl::Status Session::CheckInStep() {
  if (!attached_ || sequence_.number() == 0) return absl::OkStatus();
  const auto found = connection_->CallAbout(fleet_id_, &Stub::GetFleet);
  if (!found.ok() && !absl::IsNotFound(found.status())) return found.status();
  if (found.ok() && found->fleet().sequence().number() == sequence_.number() &&
      found->fleet().sequence().epoch() == sequence_.epoch()) {
    return absl::OkStatus();
  }
  return absl::AbortedError("the server holds another copy of the fleet");
}

absl::Status Session::Renew() {
  return Persist([this] {
    std::ostringstream out;
    const bool numbered = sequence_.number() > 0;
    absl::Status status = connection_->Export(fleet_id_, numbered ? &sequence_ : nullptr, out);
    if (status.ok() && numbered) StartFrom(std::move(out).str());
    return numbered && absl::IsNotFound(status) ? absl::AbortedError(status.message()) : status;
  });
}

void Session::Remember(Entry entry) {
  journal_cost_ += entry.bytes.size() + kRoundTripCost;
  journal_.push_back(std::move(entry));
  // The request has had its answer. If the export fails, the journal still stands.
  if (journal_cost_ > renew_at_cost_ && !Renew().ok()) renew_at_cost_ += kSmallestJournal;
}

absl::StatusOr<std::string> Session::Export() {
  if (attached_ && sequence_.number() > 0) {
    SAFEGAP_RETURN_IF_ERROR(Renew());
    return exported_;
  }
  std::ostringstream out;
  SAFEGAP_RETURN_IF_ERROR(connection_->Export(fleet_id_, nullptr, out));
  return std::move(out).str();
}

absl::Status Session::Import(std::string data) {
  const bool recover = connection_->options().recover;
  v1::Sequence sequence;
  const auto import = [&] {
    sequence = StartOfEpoch(1);
    std::istringstream in(data);
    return connection_->Import(fleet_id_, recover ? &sequence : nullptr, in).status();
  };
  if (!recover) return import();
  SAFEGAP_RETURN_IF_ERROR(Persist(import));
  // The streams may lead to another replica than the import reached.
  rows_.Close();
  columns_.Close();
  sequence_ = sequence;
  StartFrom(std::move(data));
  return absl::OkStatus();
}

absl::Status Session::Delete() {
  rows_.Close();
  columns_.Close();
  const bool had_fleet = std::exchange(attached_, false) && sequence_.number() > 0;
  StartFrom("");
  absl::Status status = connection_->CallAbout(fleet_id_, &Stub::DeleteFleet).status();
  if (had_fleet && (status.ok() || absl::IsNotFound(status))) {
    // Another replica may still hold a copy, which attaching anew would bring back.
    attached_ = in_step_ = true;
    sequence_ = StartOfEpoch(0);
    return absl::OkStatus();
  }
  return status;
}

}  // namespace safegap::client
