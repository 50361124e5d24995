// safegap history: one vehicle's states and answers, from a recording.

#include <cmath>
#include <iostream>
#include <optional>
#include <string>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/command/cli/support/command.h"
#include "client/command/cli/support/recording_flags.h"
#include "client/command/cli/support/sample_output.h"
#include "client/command/sim/summary.h"

namespace safegap::cli {
namespace {

class HistoryCommand : public Command {
 public:
  void AddFlags(CLI::App& app) override {
    recording_.AddTo(app);
    app.add_option("--vehicle", vehicle_id_, "The vehicle")->type_name("ID")->required();
  }

  bool PrintsCsv() const override { return true; }

  // It prints only at the end, so that an error leaves no half of a table.
  absl::StatusOr<Outcome> Run(Format format) override {
    v1::ReplayQuery query = recording_.Query();
    query.add_vehicles()->set_vehicle_id(vehicle_id_);
    const auto take = [&](const v1::ReplayedSample& sample) { return Take(sample, format); };
    SAFEGAP_ASSIGN_OR_RETURN(const recording::Replayed replayed,
                             recording::Replay(recording_.path(), query, {.sample = take}));
    const Json warnings = TellWarnings(recording::WarningsOf(replayed.totals));
    if (format == Format::kText) {
      PrintTable(std::move(table_), 2);
    } else if (format == Format::kCsv) {
      std::cout << lines_;
    } else {
      std::cout << "{\"fleet_id\": " << OneLine(fleet_id_.value_or(""))
                << ", \"vehicle_id\": " << OneLine(vehicle_id_)
                << ", \"warnings\": " << OneLine(warnings) << ", \"samples\": [\n"
                << lines_ << "\n]}\n";
    }
    return Outcome::kFine;
  }

 private:
  absl::Status Take(const v1::ReplayedSample& sample, Format format) {
    if (fleet_id_ && *fleet_id_ != sample.fleet_id()) {
      return absl::InvalidArgumentError(absl::StrCat("the fleets '", *fleet_id_, "' and '",
                                                     sample.fleet_id(), "' both have a vehicle '",
                                                     vehicle_id_, "'; name one with --fleet"));
    }
    fleet_id_ = sample.fleet_id();
    if (format == Format::kText) {
      AddRow(sample);
    } else if (const Json row = SampleToJson(sample); format == Format::kCsv) {
      absl::StrAppend(&lines_, lines_.empty() ? CsvHeadings(row) : "", CsvValues(row));
    } else {
      absl::StrAppend(&lines_, lines_.empty() ? "" : ",\n", OneLine(row));
    }
    return absl::OkStatus();
  }

  void AddRow(const v1::ReplayedSample& sample) {
    const v1::VehicleState& state = sample.state();
    const v1::SafeCommand& command = sample.command();
    const v1::Diagnostics& d = command.diagnostics();
    const auto cell = [](bool is_set, double value) { return Fixed(is_set ? value : NAN, 3); };
    table_.push_back({DescribePromise(command),
                      d.constraint() != 0 ? sim::ConstraintName(d.constraint()) : "-",
                      absl::StrCat(sample.episode()), cell(state.has_time_s(), state.time_s()),
                      cell(state.has_speed_mps(), state.speed_mps()),
                      cell(sample.has_lead_speed(), sample.lead_speed().speed_mps()),
                      cell(state.has_gap_m(), state.gap_m()), cell(d.has_margin_m(), d.margin_m()),
                      cell(state.has_nominal_accel_mps2(), state.nominal_accel_mps2()),
                      cell(command.has_accel_mps2(), command.accel_mps2())});
  }

  RecordingFlags recording_;
  std::string vehicle_id_;
  std::optional<std::string> fleet_id_;  // of the samples so far
  std::string lines_;
  Table table_ = {{"promise", "constraint", "episode", "time_s", "speed_mps", "lead_speed_mps",
                   "gap_m", "margin_m", "nominal_accel_mps2", "accel_mps2"}};
};

const Registration<HistoryCommand> kHistory(
    {"history", "List one vehicle's states and answers from a recording",
     "safegap history run --vehicle truck-7\n"
     "safegap history run --vehicle truck-7 --format csv"});

}  // namespace
}  // namespace safegap::cli
