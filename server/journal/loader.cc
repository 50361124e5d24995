#include "server/journal/loader.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "base/files.h"
#include "base/status_macros.h"
#include "server/fleet/errors.h"
#include "server/journal/journal.h"

namespace safegap::server {
namespace {

Stamp JournalledAt(const Fleet& fleet) { return fleet.history().marks().journalled_at(); }

// Keeps every config, and makes every vehicle start cold.
void ForgetPasts(Fleet& fleet) {
  VehicleTable& vehicles = fleet.vehicles();
  for (Slot slot = 0; slot < vehicles.end(); ++slot) vehicles.ClearMemory(slot);
  // So that a writer is asked for its spare, and a sequence for an import.
  const Stamp journalled_at = JournalledAt(fleet);
  fleet.history() = {};
  fleet.history().marks().set_journalled_at(journalled_at);
  fleet.set_sequence(0, 0);
}

}  // namespace

std::unique_ptr<Fleet> Loader::NewFleet(const Profile& file, Stamp stamp, Stamp cleared_at) {
  std::unique_ptr<Fleet> fleet = registry_.NewFleet(std::nullopt, file, stamp, cleared_at);
  // What was stored opens whole, whatever --max-state-bytes is now.
  fleet->vehicles().byte_share().set_credit(kNoLimit);
  return fleet;
}

absl::StatusOr<std::string> Loader::ReadCheckpoint(const std::filesystem::path& path) {
  CheckpointReader reader(NewFleet(registry_.base()));
  SAFEGAP_RETURN_IF_ERROR(
      ReadInPieces(path, [&](std::string_view piece) { return reader.Feed(piece); }));
  SAFEGAP_ASSIGN_OR_RETURN(std::unique_ptr<Fleet> fleet, reader.Finish());
  if (fleets_.contains(reader.fleet_id())) {
    return absl::AlreadyExistsError(
        absl::StrCat("another file also holds fleet ", Quoted(reader.fleet_id())));
  }
  registry_.stamps().Observe(JournalledAt(*fleet));
  fleets_[reader.fleet_id()].fleet = std::move(fleet);
  return reader.fleet_id();
}

absl::Status Loader::ReadDeletions(const std::filesystem::path& path) {
  const auto take = [this](std::string_view bytes) {
    v1::Deletions deletions;
    if (!deletions.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) {
      return absl::DataLossError("it cannot be decoded");
    }
    for (const v1::JournalRecord& record : deletions.records()) {
      registry_.NoteDeletion(record.fleet_id(), record.deleted_at());
      registry_.stamps().Observe(record.deleted_at());
    }
    return absl::OkStatus();
  };
  return ReadMcap(path, take).status();
}

absl::StatusOr<McapTail> Loader::ReplayJournal(const std::filesystem::path& path) {
  run_file_ = nullptr;
  v1::JournalRecord record;
  return ReadMcap(path, [&](std::string_view bytes) {
    if (!record.ParseFromArray(bytes.data(), static_cast<int>(bytes.size())) ||
        record.has_start() != (run_file_ == nullptr)) {
      return absl::DataLossError("a record cannot be decoded, or is out of place");
    }
    registry_.stamps().Observe(record.stamp());
    return Take(record);
  });
}

absl::Status Loader::Start(const v1::JournalRecord& record) {
  run_ = record.start();
  if (run_.format() > kJournalFormat) {
    return absl::FailedPreconditionError(
        absl::StrCat("the journal has format ", run_.format(),
                     ", from a newer release; this one reads up to format ", kJournalFormat));
  }
  SAFEGAP_ASSIGN_OR_RETURN(run_file_, MakeProfile(run_.server_config()));
  std::optional<v1::VehicleConfig> file;
  if (run_.has_server_config()) file = run_.server_config();
  for (auto& [id, entry] : fleets_) {
    Fleet& fleet = *entry.fleet;
    if (JournalledAt(fleet) >= record.stamp()) continue;
    if (entry.astray) ForgetPasts(fleet);
    if (run_.doubted()) fleet.DoubtAll(record.stamp());
    // A file with no stamps cannot be told from another such by its own.
    if (fleet.config().log().latest() <= kLongAgo) fleet.config().log().NoteAll(record.stamp());
    const std::uint64_t revision = fleet.config().revision();
    if (const absl::Status status = fleet.MoveTo(file, record.stamp()); !status.ok()) {
      return {status.code(), absl::StrCat("fleet ", Quoted(id), ": ", status.message())};
    }
    if (run_.doubted() || fleet.config().revision() != revision) entry.last_taken = nullptr;
    fleet.history().marks().set_journalled_at(record.stamp());
  }
  return absl::OkStatus();
}

absl::Status Loader::Take(const v1::JournalRecord& record) {
  if (record.has_start()) return Start(record);
  if (record.has_deleted_at()) registry_.NoteDeletion(record.fleet_id(), record.deleted_at());
  const auto found = fleets_.find(record.fleet_id());
  // Its checkpoint may have been written after the record.
  if (found != fleets_.end() && JournalledAt(*found->second.fleet) >= record.stamp()) {
    return absl::OkStatus();
  }
  if (record.has_snapshot()) return TakeSnapshot(record);
  if (record.has_change()) return TakeChange(record);
  if (!record.has_deleted_at()) return absl::DataLossError("a record is of an unknown kind");
  fleets_.erase(record.fleet_id());
  orphans_.erase(record.fleet_id());
  return absl::OkStatus();
}

absl::Status Loader::TakeSnapshot(const v1::JournalRecord& record) {
  Snapshot& snapshot = snapshots_[record.fleet_id()];
  if (record.snapshot().data().starts_with(kCheckpointSignature)) {
    std::unique_ptr<Fleet> empty = NewFleet(registry_.base());
    for (Share* share : empty->shares()) share->set_credit(kNoLimit);  // It fitted when it came.
    snapshot.stamp = record.stamp();
    snapshot.reader.emplace(std::move(empty));
  }
  // Its first pieces went with an earlier file, and so the fleet was saved or deleted since.
  if (!snapshot.reader || snapshot.stamp != record.stamp()) return absl::OkStatus();
  SAFEGAP_RETURN_IF_ERROR(snapshot.reader->Feed(record.snapshot().data()));
  if (!record.snapshot().last()) return absl::OkStatus();
  SAFEGAP_ASSIGN_OR_RETURN(std::unique_ptr<Fleet> fleet, snapshot.reader->Finish());
  fleets_[record.fleet_id()] = {.fleet = std::move(fleet), .last_taken = nullptr};
  snapshots_.erase(record.fleet_id());
  orphans_.erase(record.fleet_id());
  return absl::OkStatus();
}

void Loader::GoAstray(const std::string& fleet_id, Entry& entry, const char* why) {
  if (std::exchange(entry.astray, true)) return;
  entry.last_taken = nullptr;
  registry_.options().warn(absl::StrCat("the journal of fleet ", Quoted(fleet_id), " ", why,
                                        ", so its vehicles will start cold"));
}

absl::Status Loader::TakeChange(const v1::JournalRecord& record) {
  const v1::JournalChange& change = record.change();
  const std::string& id = record.fleet_id();
  const bool creates = !fleets_.contains(id);
  if (creates && change.previous() != 0) {
    orphans_.insert(id);
    return absl::OkStatus();
  }
  Entry& entry = fleets_[id];
  if (creates) entry.fleet = NewFleet(*run_file_, record.stamp(), change.cleared_at());
  Fleet& fleet = *entry.fleet;
  if (run_.complete() && !creates) {
    if (change.previous() != JournalledAt(fleet)) {
      GoAstray(id, entry, "lacks some records, which may have been configs");
    } else if (change.digest() != fleet.history().marks().digest()) {
      GoAstray(id, entry, "gives other commands than were answered, as under another release");
    }
  }
  fleet.history().marks().set_journalled_at(record.stamp());

  // Where the vehicles are not as they were, a config must not lack room that it had.
  v1::JournalChange terms = change;
  if (!run_.complete() || entry.astray) {
    terms.set_room_vehicles(kNoLimit);
    terms.set_room_bytes(kNoLimit);
  }
  bool taken = false;
  SAFEGAP_RETURN_IF_ERROR(
      VisitChange(change.method(), [&]<class Request>(Request& request, auto& result) {
        if (!request.ParseFromString(record.request())) {
          return absl::DataLossError("a request cannot be decoded");
        }
        Tally uncounted;
        // One that was refused the first time is refused again.
        taken = Apply(fleet, {record.stamp(), terms, uncounted, 0}, request, result).ok();
        if (!taken) return absl::OkStatus();
        entry.last_taken = nullptr;
        if constexpr (!kIsConfigure<Request>) {
          if (run_.complete() && !entry.astray) {
            entry.last_taken = std::make_unique<LastTaken>(
                LastTaken{change.method(), record.request(), result.SerializeAsString()});
          }
        }
        return absl::OkStatus();
      }));
  if (creates && !taken) fleets_.erase(id);
  return absl::OkStatus();
}

absl::StatusOr<int> Loader::Finish() {
  for (const std::string& id : orphans_) {
    if (fleets_.contains(id)) continue;
    registry_.options().warn(
        absl::StrCat("the journal has changes to fleet ", Quoted(id),
                     ", whose checkpoint is missing, so the fleet is left out"));
  }
  for (auto& [id, entry] : fleets_) {
    SAFEGAP_RETURN_IF_ERROR(
        registry_.Adopt(id, std::move(entry.fleet), std::move(entry.last_taken)));
  }
  return static_cast<int>(fleets_.size());
}

}  // namespace safegap::server
