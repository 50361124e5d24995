#include "server/registry/registry.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "server/fleet/errors.h"

namespace safegap::server {
namespace {

absl::Status CheckIsNext(const v1::Sequence* asked, const v1::Sequence& last) {
  if (asked == nullptr || (asked->number() > 0 && asked->number() - 1 == last.number() &&
                           (last.number() == 0 || asked->epoch() == last.epoch()))) {
    return absl::OkStatus();
  }
  return OutOfStep(*asked, last);
}

}  // namespace

absl::Status OutOfStep(const v1::Sequence& asked, const v1::Sequence& last) {
  return absl::AbortedError(absl::StrCat(
      "sequence ", asked.number(), " of epoch ", asked.epoch(),
      " is out of step with this server, whose copy of the fleet stands at ", last.number(),
      " of epoch ", last.epoch(), "; import the last export and replay the requests since"));
}

absl::StatusOr<std::unique_ptr<Registry>> Registry::Create(const FleetOptions& options) {
  SAFEGAP_ASSIGN_OR_RETURN(ProfilePtr base, MakeProfile(options.config, Config()));
  return std::unique_ptr<Registry>(new Registry(options, std::move(base)));
}

Registry::Registry(const FleetOptions& options, ProfilePtr base)
    : commons_(options), base_(std::move(base)) {}

absl::Status Registry::Hold(std::string_view fleet_id,
                            absl::FunctionRef<absl::Status(HostedFleet&)> use) {
  SAFEGAP_RETURN_IF_ERROR(CheckId("fleet_id", fleet_id, Need::kOptional));
  while (true) {
    std::shared_ptr<HostedFleet> hosted;
    {
      const MutexLock lock(mutex_);
      auto found = fleets_.find(fleet_id);
      if (found == fleets_.end()) {
        if (std::ssize(fleets_) >= options().max_fleets) {
          return absl::ResourceExhaustedError(absl::StrCat(
              "the server holds its limit of ", options().max_fleets, " fleets; see --max-fleets"));
        }
        found = fleets_.emplace(fleet_id, std::make_shared<HostedFleet>(fleet_id)).first;
      }
      hosted = found->second;
    }
    const MutexLock lock(hosted->mutex);
    if (hosted->gone) continue;
    absl::Status status = use(*hosted);
    if (hosted->fleet == nullptr) Remove(*hosted);
    return status;
  }
}

void Registry::Remove(HostedFleet& hosted) {
  hosted.gone = true;
  hosted.fleet = nullptr;
  const MutexLock lock(mutex_);
  fleets_.erase(hosted.id);
}

absl::Status Registry::Change(std::string_view fleet_id, const v1::Sequence* sequence,
                              IfAbsent if_absent,
                              absl::FunctionRef<absl::Status(const TickContext&)> change) {
  const auto refuse_absent = [&] {
    SAFEGAP_RETURN_IF_ERROR(CheckIsNext(sequence, v1::Sequence()));
    return if_absent == IfAbsent::kNotFound ? NoSuch("fleet", fleet_id) : absl::OkStatus();
  };
  // So that the limit on fleets is not blamed for a request that would create none.
  if (if_absent == IfAbsent::kNotFound && Find(fleet_id) == nullptr) return refuse_absent();

  const double now_s = options().wall_clock();
  return Hold(fleet_id, [&](HostedFleet& hosted) ABSL_EXCLUSIVE_LOCKS_REQUIRED(hosted.mutex) {
    std::unique_ptr<Fleet> created;
    if (hosted.fleet == nullptr) {
      SAFEGAP_RETURN_IF_ERROR(refuse_absent());
      created = std::make_unique<Fleet>(commons_, *base_);
    }
    Fleet& fleet = created != nullptr ? *created : *hosted.fleet;
    SAFEGAP_RETURN_IF_ERROR(CheckIsNext(sequence, fleet.sequence()));
    if (sequence != nullptr) fleet.Trust();
    SAFEGAP_RETURN_IF_ERROR(change({fleet, hosted.tally, now_s / options().metrics_window_s}));
    if (sequence != nullptr) fleet.set_sequence(sequence->number(), sequence->epoch());
    fleet.PublishUsage();
    if (created != nullptr) hosted.fleet = std::move(created);
    hosted.changed_at_s = now_s;
    hosted.unsaved = true;
    return absl::OkStatus();
  });
}

absl::Status Registry::Read(std::string_view fleet_id, Urgency urgency,
                            absl::FunctionRef<absl::Status(Fleet&)> read) const {
  SAFEGAP_RETURN_IF_ERROR(CheckId("fleet_id", fleet_id, Need::kOptional));
  if (const std::shared_ptr<HostedFleet> hosted = Find(fleet_id)) {
    const MutexLock lock(hosted->mutex, urgency);
    if (hosted->fleet != nullptr) return read(*hosted->fleet);
  }
  return NoSuch("fleet", fleet_id);
}

std::unique_ptr<Fleet> Registry::NewFleet(std::optional<std::string_view> replaces) {
  auto fleet = std::make_unique<Fleet>(commons_, *base_);
  if (!replaces) return fleet;
  Read(*replaces, Urgency::kRequest, [&](Fleet& old) {
    const auto theirs = old.shares();
    for (std::size_t i = 0; i < theirs.size(); ++i)
      fleet->shares()[i]->set_credit(theirs[i]->held());
    return absl::OkStatus();
  }).IgnoreError();
  return fleet;
}

absl::Status Registry::Install(std::string_view fleet_id, std::unique_ptr<Fleet> fleet) {
  for (Share* share : fleet->shares()) share->set_credit(0);
  fleet->PublishUsage();
  // The fleet that is replaced ends with `fleet`, outside the lock.
  return Hold(fleet_id, [&](HostedFleet& hosted) ABSL_EXCLUSIVE_LOCKS_REQUIRED(hosted.mutex) {
    hosted.fleet.swap(fleet);
    hosted.changed_at_s = options().wall_clock();
    hosted.unsaved = true;
    return absl::OkStatus();
  });
}

absl::Status Registry::Delete(std::string_view fleet_id) {
  SAFEGAP_RETURN_IF_ERROR(CheckId("fleet_id", fleet_id, Need::kOptional));
  if (const std::shared_ptr<HostedFleet> hosted = Find(fleet_id)) {
    const MutexLock lock(hosted->mutex);
    if (hosted->fleet != nullptr) {
      Remove(*hosted);
      return absl::OkStatus();
    }
  }
  return NoSuch("fleet", fleet_id);
}

std::vector<std::string> Registry::DropAbandoned() {
  const double cutoff_s = options().wall_clock() - options().fleet_expiry_s;
  std::vector<std::string> dropped;
  for (const std::shared_ptr<HostedFleet>& hosted : All()) {
    const MutexLock lock(hosted->mutex, Urgency::kBackground);
    if (hosted->fleet == nullptr || hosted->changed_at_s >= cutoff_s) continue;
    Remove(*hosted);
    dropped.push_back(hosted->id);
  }
  return dropped;
}

std::shared_ptr<HostedFleet> Registry::Find(std::string_view fleet_id) const {
  const MutexLock lock(mutex_);
  const auto found = fleets_.find(fleet_id);
  return found == fleets_.end() ? nullptr : found->second;
}

std::vector<std::shared_ptr<HostedFleet>> Registry::All() const {
  const MutexLock lock(mutex_);
  std::vector<std::shared_ptr<HostedFleet>> all;
  all.reserve(fleets_.size());
  for (const auto& [id, hosted] : fleets_) all.push_back(hosted);
  return all;
}

}  // namespace safegap::server
