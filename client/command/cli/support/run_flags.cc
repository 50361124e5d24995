#include "client/command/cli/support/run_flags.h"

#include <functional>
#include <string>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "client/command/cli/support/config_flags.h"

namespace safegap::cli {
namespace {

// A flag that may be repeated, each time with `fewest` to `most` numbers between commas.
void AddEventFlag(CLI::App& app, const std::string& flag, const std::string& shape,
                  std::size_t fewest, std::size_t most, const std::string& help,
                  const std::function<void(const std::vector<double>&)>& add) {
  const auto parse = [=](const std::vector<std::string>& events) {
    for (const std::string& event : events) {
      std::vector<double> numbers;
      bool valid = true;
      for (const absl::string_view word : absl::StrSplit(event, ',')) {
        valid = absl::SimpleAtod(word, &numbers.emplace_back()) && valid;
      }
      if (!valid || numbers.size() < fewest || numbers.size() > most) {
        throw CLI::ValidationError(absl::StrCat(flag, " is '", event, "'; it must be ", shape));
      }
      add(numbers);
    }
  };
  app.add_option_function<std::vector<std::string>>(flag, parse, help)
      ->type_name(shape)
      ->allow_extra_args(false);
}

}  // namespace

void AddRunFlags(CLI::App& app, sim::Run& run) {
  const std::string outer_group = app.option_defaults()->get_group();
  const auto add = [&](const std::string& flag, auto& value, const std::string& help) {
    return app.add_option(flag, value, help)->type_name("X");
  };

  app.option_defaults()->group("The run");
  add("--duration-s", run.duration_s, "End here, if the drive is longer");
  add("--set-speed-mps", run.set_speed_mps, "Of the cruise control")->capture_default_str();
  CLI::Option* margin =
      add("--start-margin-m", run.start_margin_m, "h at the start")->capture_default_str();
  add("--start-gap-m", run.start_gap_m, "The gap at the start, in place of h")->excludes(margin);
  add("--start-speed-mps", run.start_speed_mps, "Default: the lead's");
  add("--vehicles", run.vehicles, "Trucks for each policy")->type_name("N")->capture_default_str();
  CLI::Option* platoon = app.add_flag("--platoon", run.platoon, "Each truck leads the next");
  add("--stagger-s", run.stagger_s, "Each truck sets off this much later")->excludes(platoon);
  add("--settling-s", run.settling_s, "Speed dips count from this time on")->needs(platoon);
  add("--seed", run.seed, "Of noise and loss")->type_name("N")->capture_default_str();
  for (const bool announced : {true, false}) {
    AddEventFlag(app, announced ? "--cut-in" : "--unannounced-cut-in", "TIME,GAP[,SPEED]", 2, 3,
                 announced ? "A new lead, with a new lead_id" : "The same, with the old lead_id",
                 [&run, announced](const std::vector<double>& numbers) {
                   sim::CutIn cut_in{numbers[0], numbers[1], {}, announced};
                   if (numbers.size() > 2) cut_in.speed_mps = numbers[2];
                   run.cut_ins.push_back(cut_in);
                 });
  }
  AddEventFlag(app, "--stop-line", "START,DURATION,GAP[,STANDSTILL]", 3, 4,
               "An obstacle that stands, such as a red light",
               [&run](const std::vector<double>& numbers) {
                 sim::StopLine line{numbers[0], numbers[1], numbers[2]};
                 if (numbers.size() > 3) line.standstill_gap_m = numbers[3];
                 run.stop_lines.push_back(line);
               });
  AddEventFlag(app, "--override", "START,DURATION,U", 3, 3, "The driver sets u for a while",
               [&run](const std::vector<double>& numbers) {
                 run.overrides.push_back({numbers[0], numbers[1], numbers[2]});
               });
  add("--lead-speed-latency-s", run.link.latency_s, "Lead speeds arrive this late");
  add("--lead-speed-period-s", run.link.period_s, "They are read this often; default: each tick");
  add("--lead-speed-loss", run.link.loss, "This share of them is lost, from 0 to 1");
  add("--gap-loss", run.dropouts.loss, "This share of the gap readings is lost, from 0 to 1");
  AddEventFlag(app, "--gap-outage", "START,DURATION", 2, 2, "No gap is measured for a while",
               [&run](const std::vector<double>& numbers) {
                 run.dropouts.outages.push_back({numbers[0], numbers[1]});
               });

  app.option_defaults()->group("The truth, where it differs from what the filter is told");
  for (const sim::PlantField& field : sim::PlantFields()) {
    add("--plant-" + Dashed(field.name), run.plant.*field.change,
        "Default: as --" + Dashed(field.declared_as));
  }
  AddEnumFlag(app, "--plant-integrator", *v1::Integrator_descriptor(),
              [&run](int number) { run.plant.integrator = static_cast<v1::Integrator>(number); });
  app.add_flag_function(
      "--plant-net-acceleration",
      [&run](std::int64_t count) { run.plant.net_acceleration = count > 0; },
      "No grade, rolling or drag");
  app.option_defaults()->group(outer_group);
}

}  // namespace safegap::cli
