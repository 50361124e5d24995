// safegap replay: a recording through this build, under its own configs or another.

#include <cmath>
#include <iostream>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/command/cli/support/command.h"
#include "client/command/cli/support/config_flags.h"
#include "client/command/cli/support/recording_flags.h"
#include "client/command/cli/support/sample_output.h"

namespace safegap::cli {
namespace {

constexpr int kListedVehicles = 10;
constexpr const char* kOpenLoopNote =
    "The loop is open: the states are the recorded ones, and do not follow these commands. Once a "
    "vehicle's command has differed, its observer takes that for a push from the road, and may "
    "raise alarms. So only its first difference is what a live run would have given, and no "
    "answer here is a promise.";

class ReplayCommand : public Command {
 public:
  void AddFlags(CLI::App& app) override {
    recording_.AddTo(app);
    app.add_option("--vehicle", vehicle_ids_, "List each of this vehicle's answers that differs")
        ->type_name("ID")
        ->allow_extra_args(false);
    config_.AddTo(app);
  }

  absl::StatusOr<Outcome> Run(Format format) override {
    SAFEGAP_ASSIGN_OR_RETURN(const std::vector<v1::VehicleConfig> configs, config_.Configs());
    if (configs.size() > 1) return absl::InvalidArgumentError("--policy takes one name here");
    v1::ReplayQuery query = recording_.Query();
    if (configs.front().ByteSizeLong() > 0) *query.mutable_config() = configs.front();
    for (const std::string& id : vehicle_ids_) query.add_vehicles()->set_vehicle_id(id);
    if (vehicle_ids_.empty()) query.set_differing_samples(kListedVehicles);
    const auto take = [this](const v1::ReplayedSample& sample) {
      if (sample.has_replayed()) listed_.push_back(sample);
      return absl::OkStatus();
    };
    SAFEGAP_ASSIGN_OR_RETURN(const recording::Replayed replayed,
                             recording::Replay(recording_.path(), query, {.sample = take}));
    const v1::ReplayTotals& totals = replayed.totals;
    const Json warnings = TellWarnings({totals.warnings().begin(), totals.warnings().end()});
    const bool open_loop = query.has_config();
    if (format == Format::kJson) {
      Json json = TotalsToJson(totals);
      json["open_loop"] = open_loop;
      json["note"] = open_loop ? kOpenLoopNote : "";
      json["warnings"] = warnings;
      json["listed"] = ListedToJson();
      PrintJson(json);
    } else {
      PrintText(totals, open_loop);
    }
    return totals.differences() > 0 && !open_loop ? Outcome::kViolation : Outcome::kFine;
  }

 private:
  static Json TotalsToJson(const v1::ReplayTotals& totals) {
    return {{"answers", totals.answers()},
            {"differences", totals.differences()},
            {"lower_commands", totals.lower_commands()},
            {"higher_commands", totals.higher_commands()},
            {"largest_change_mps2", totals.largest_change_mps2()},
            {"guarantees_gained", totals.guarantees_gained()},
            {"guarantees_lost", totals.guarantees_lost()}};
  }

  Json ListedToJson() const {
    Json listed = Json::array();
    for (const v1::ReplayedSample& sample : listed_) {
      listed.push_back({{"fleet_id", sample.fleet_id()},
                        {"vehicle_id", sample.state().vehicle_id()},
                        {"episode", sample.episode()},
                        {"time_s", sample.state().time_s()},
                        {"preview", sample.preview()},
                        {"recorded", AnswerToJson(sample.command())},
                        {"replayed", AnswerToJson(sample.replayed())}});
    }
    return listed;
  }

  void PrintText(const v1::ReplayTotals& totals, bool open_loop) const {
    std::cout << totals.differences() << " of " << totals.answers() << " answers differ.\n";
    if (totals.differences() > 0) {
      std::cout << totals.lower_commands() << " commands are lower and " << totals.higher_commands()
                << " higher, by up to " << Fixed(totals.largest_change_mps2(), 3) << " m/s². "
                << totals.guarantees_gained() << " answers gain the guarantee, and "
                << totals.guarantees_lost() << " lose it.\n";
    }
    if (open_loop) std::cout << '\n' << kOpenLoopNote << '\n';
    if (listed_.empty()) return;
    std::cout << (vehicle_ids_.empty() ? "\nThe first vehicles to differ:\n" : "\n");
    Table table = {{"fleet", "vehicle", "recorded promise", "replayed promise", "episode", "time_s",
                    "recorded accel_mps2", "replayed accel_mps2"}};
    const auto accel_of = [](const v1::SafeCommand& command) {
      return Fixed(command.has_accel_mps2() ? command.accel_mps2() : NAN, 6);
    };
    for (const v1::ReplayedSample& sample : listed_) {
      table.push_back({sample.fleet_id(),
                       sample.state().vehicle_id() + (sample.preview() ? " (a preview)" : ""),
                       DescribePromise(sample.command()), DescribePromise(sample.replayed()),
                       absl::StrCat(sample.episode()), Fixed(sample.state().time_s(), 3),
                       accel_of(sample.command()), accel_of(sample.replayed())});
    }
    PrintTable(std::move(table), 4);
  }

  RecordingFlags recording_;
  ConfigFlags config_;
  std::vector<std::string> vehicle_ids_;
  std::vector<v1::ReplayedSample> listed_;
};

const Registration<ReplayCommand> kReplay(
    {"replay", "Run a recording through this build, and count the answers that differ",
     "safegap replay run\n"
     "safegap replay run --delay-s 0.8 --vehicle truck-7"});

}  // namespace
}  // namespace safegap::cli
