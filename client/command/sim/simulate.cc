#include "client/command/sim/simulate.h"

#include <algorithm>
#include <cstdint>
#include <utility>

#include "base/status_macros.h"
#include "client/command/sim/column_tick.h"
#include "client/command/sim/lane.h"

namespace safegap::sim {
namespace {

// The state of one call of Simulate.
// Lanes join the road at their first tick and leave it after their last.
class Simulation {
 public:
  Simulation(client::Fleet& fleet, std::span<const Run> runs, const Watchers& watchers)
      : fleet_(fleet), runs_(runs), watchers_(watchers), exchange_(fleet, runs) {}

  absl::Status SetUp() {
    for (const Run& run : runs_) {
      SAFEGAP_RETURN_IF_ERROR(CheckRun(run));
    }
    for (const Run& run : runs_) {
      SAFEGAP_RETURN_IF_ERROR(AddRun(run));
    }
    std::stable_sort(lanes_.begin(), lanes_.end(),
                     [](const Lane& a, const Lane& b) { return a.first_tick() < b.first_tick(); });
    return absl::OkStatus();
  }

  absl::Status RunToEnd() {
    for (std::int64_t tick = 0; tick <= last_tick_; ++tick) {
      const Lane& any = lanes_.front();
      if (watchers_.before_tick) {
        SAFEGAP_RETURN_IF_ERROR(watchers_.before_tick(any.TimeOf(tick), any.TimeOf(last_tick_)));
      }
      SAFEGAP_RETURN_IF_ERROR(Tick(tick));
      for (Observer* observer : watchers_.observers) observer->OnTickEnd(any.TimeOf(tick));
    }
    for (Observer* observer : watchers_.observers) SAFEGAP_RETURN_IF_ERROR(observer->OnEnd());
    return absl::OkStatus();
  }

  std::vector<RunResult> TakeResults() {
    for (std::size_t run = 0; run < results_.size(); ++run) {
      for (const Tally& tally : tallies_[run]) {
        results_[run].vehicles.push_back(tally.summary());
        results_[run].total.Merge(tally.summary());
      }
    }
    return std::move(results_);
  }

 private:
  absl::Status AddRun(const Run& run) {
    std::vector<std::string> ids;
    ids.reserve(run.vehicles);
    for (int vehicle = 0; vehicle < run.vehicles; ++vehicle) ids.push_back(VehicleId(run, vehicle));
    SAFEGAP_ASSIGN_OR_RETURN(const v1::ConfigureResponse configured,
                             fleet_.Configure(run.config, ids));

    const int index = static_cast<int>(results_.size());
    RunResult& result = results_.emplace_back();
    result.config = configured.config();
    result.warnings.assign(configured.warnings().begin(), configured.warnings().end());
    result.duration_s = std::min(run.duration_s, run.drive->duration_s());
    result.distance_m = run.drive->DistanceAt(result.duration_s);
    if (result.config.control_period_s() != results_.front().config.control_period_s()) {
      return absl::InvalidArgumentError("runs side by side need the same control_period_s");
    }
    tallies_.emplace_back(run.vehicles, Tally(run.settling_s));
    for (int vehicle = 0; vehicle < (run.platoon ? 1 : run.vehicles); ++vehicle) {
      const Lane& lane = lanes_.emplace_back(run, index, vehicle, result.config);
      last_tick_ = std::max(last_tick_, lane.last_tick());
    }
    return absl::OkStatus();
  }

  absl::Status Tick(std::int64_t tick) {
    const auto has_ended = [&](const Lane* lane) { return lane->last_tick() < tick; };
    bool roster_changed = std::erase_if(on_road_, has_ended) > 0;
    for (; joined_ < lanes_.size() && lanes_[joined_].first_tick() <= tick; ++joined_) {
      on_road_.push_back(&lanes_[joined_]);
      roster_changed = true;
    }
    if (on_road_.empty()) return absl::OkStatus();

    followers_.clear();
    for (Lane* lane : on_road_) {
      roster_changed = lane->Sense(tick) || roster_changed;
      for (Follower& follower : lane->followers()) followers_.push_back(&follower);
    }
    SAFEGAP_RETURN_IF_ERROR(
        exchange_.Ask(on_road_.front()->TimeOf(tick), followers_, roster_changed));
    for (Lane* lane : on_road_) lane->Advance(tick);

    for (const Follower* follower : followers_) {
      const Sample& sample = follower->sample;
      tallies_[sample.run][sample.vehicle].Add(sample);
      for (Observer* observer : watchers_.observers)
        SAFEGAP_RETURN_IF_ERROR(observer->OnSample(sample));
    }
    return absl::OkStatus();
  }

  client::Fleet& fleet_;
  std::span<const Run> runs_;
  const Watchers& watchers_;
  ColumnTick exchange_;
  std::vector<RunResult> results_;
  std::vector<std::vector<Tally>> tallies_;  // by run and vehicle
  std::vector<Lane> lanes_;                  // by their first tick
  std::size_t joined_ = 0;
  std::vector<Lane*> on_road_;
  std::vector<Follower*> followers_;
  std::int64_t last_tick_ = -1;
};

}  // namespace

absl::StatusOr<std::vector<RunResult>> Simulate(client::Fleet& fleet, std::span<const Run> runs,
                                                const Watchers& watchers) {
  Simulation simulation(fleet, runs, watchers);
  SAFEGAP_RETURN_IF_ERROR(simulation.SetUp());
  SAFEGAP_RETURN_IF_ERROR(simulation.RunToEnd());
  return simulation.TakeResults();
}

}  // namespace safegap::sim
