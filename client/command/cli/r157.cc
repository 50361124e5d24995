// safegap r157: the cut-in, cut-out and braking grids of UN Regulation 157.

#include <string>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/command/cli/support/command.h"
#include "client/command/cli/support/output.h"
#include "client/command/cli/support/simulation_flags.h"
#include "client/command/r157/score.h"

namespace safegap::cli {
namespace {

constexpr std::pair<r157::Family, const char*> kFamilies[] = {
    {r157::Family::kCutIn, "cut_in"},
    {r157::Family::kCutOut, "cut_out"},
    {r157::Family::kLeadBrakes, "lead_brakes"}};

constexpr std::pair<const char*, int r157::Score::*> kCounts[] = {
    {"cases", &r157::Score::cases},
    {"collisions", &r157::Score::collisions},
    {"collisions_under_promise", &r157::Score::collisions_under_promise},
    {"harmless_cases", &r157::Score::harmless_cases},
    {"needless_collisions", &r157::Score::needless_collisions},
    {"needless_braking", &r157::Score::needless_braking},
    {"needless_hard_braking", &r157::Score::needless_hard_braking}};

// Some cases leave no room to brake, so only a collision under a promise is a violation.
class R157Command : public Command {
 public:
  void AddFlags(CLI::App& app) override {
    app.add_option("--horizon-s", horizon_s_,
                   "A neighbour is an obstacle if its sideways speed would bring it into the "
                   "car's path within this time")
        ->type_name("X")
        ->capture_default_str();
    simulation_.AddTo(app);
    app.remove_option(app.get_option("--pace"));
  }

  absl::StatusOr<Outcome> Run(Format format) override {
    if (!(horizon_s_ >= 0 && horizon_s_ <= 100)) {
      return absl::InvalidArgumentError(
          absl::StrCat("--horizon-s is ", horizon_s_, "; it must be from 0 to 100"));
    }
    Outcome outcome = Outcome::kFine;
    Json json = {{"horizon_s", horizon_s_}};
    Table table = {{""}};
    for (const auto& [count, member] : kCounts) table.push_back({count});
    SAFEGAP_RETURN_IF_ERROR(simulation_.WithFleet([&](client::Fleet& fleet, const sim::Watchers&) {
      for (const auto& [family, name] : kFamilies) {
        SAFEGAP_ASSIGN_OR_RETURN(const r157::Score score, r157::RunGrid(fleet, family, horizon_s_));
        if (score.collisions_under_promise > 0) outcome = Outcome::kViolation;
        auto row = table.begin();
        row->emplace_back(name);
        for (const auto& [count, member] : kCounts) {
          json[name][count] = score.*member;
          (++row)->push_back(std::to_string(score.*member));
        }
      }
      return absl::OkStatus();
    }));
    format == Format::kJson ? PrintJson(json) : PrintTable(table);
    return outcome;
  }

 private:
  double horizon_s_ = 6;
  SimulationFlags simulation_;
};

const Registration<R157Command> kR157(
    {"r157", "Run the cut-in, cut-out and braking grids of UN Regulation 157",
     "safegap r157\n"
     "safegap r157 --horizon-s 2 --format json"});

}  // namespace
}  // namespace safegap::cli
