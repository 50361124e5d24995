#include "client/command/report/recorded/fleet_section.h"

#include <algorithm>
#include <array>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "client/command/sim/summary.h"
#include "google/protobuf/text_format.h"

namespace safegap::report {
namespace {

using Cells = std::vector<std::string>;

// More would bury the rest of the page.
constexpr std::size_t kListedFleets = 20;

// By the number of each Reason.
constexpr std::array kReasonMeanings = {
    "",
    "The policy is not the guarded one, and promises nothing.",
    "There was nothing ahead, or something was named and had no gap for too long.",
    "In the worst case h would go below 0, or it had: a close start, or a cut-in.",
    "A state came later than control_period_s allows.",
    "The vehicle did not respond as declared, or the road changed faster. Try safegap calibrate.",
    "The vehicle moved as on a road steeper than max_grade. Try safegap calibrate.",
    "The lead braked harder than lead_max_brake_mps2, or within cut_in_grace_s.",
    "The gap disagreed with the speeds: a new lead with no new ID, noise, or Euler steps.",
    "applied_accel_mps2 was above what had been commanded.",
    "The config has a delay, a lag or a jerk limit that this policy ignores.",
    "A change of config voided the proof.",
    "Too many commands were in flight.",
    "A state came sooner than the declared Euler step.",
    "Alarms kept coming back, so the config was not trusted for a while."};
static_assert(kReasonMeanings.size() == v1::Reason_ARRAYSIZE, "each Reason needs its meaning");

std::string FleetName(const std::string& id) { return id.empty() ? "(the default fleet)" : id; }

std::string Decimal(double value, int decimals) {
  return std::isnan(value) ? "-" : absl::StrFormat("%.*f", decimals, value);
}

std::string ValueText(bool is_set, const v1::Occurrence& lowest) {
  return Decimal(is_set ? lowest.value() : NAN, 3);
}

// Those with the lowest h first.
std::vector<const v1::FleetSummary*> WorstFleets(const Survey& survey,
                                                 std::span<const v1::FleetSummary> fleets) {
  std::vector<const v1::FleetSummary*> worst;
  for (const v1::FleetSummary& fleet : fleets) worst.push_back(&fleet);
  std::ranges::stable_sort(worst, {}, [&](const v1::FleetSummary* fleet) {
    return std::fmin(survey.OfFleet(fleet->fleet_id()).lowest_margin_m, INFINITY);
  });
  return worst;
}

void AddFleetTable(const Survey& survey, std::span<const v1::FleetSummary* const> fleets,
                   Page& page) {
  std::vector<Cells> rows = {{"Fleet", "Vehicles", "Time (s)", "Answers", "Guaranteed",
                              "With h < 0", "Lowest h (m)", "States refused", "Requests failed"}};
  std::uint64_t system_states = 0;
  for (const v1::FleetSummary* fleet : fleets) {
    system_states += fleet->system_states();
    if (rows.size() > kListedFleets) continue;
    const Survey::Counts counts = survey.OfFleet(fleet->fleet_id());
    rows.push_back(
        {FleetName(fleet->fleet_id()), absl::StrCat(counts.vehicles),
         fleet->has_first_time_s()
             ? absl::StrFormat("%.1f to %.1f", fleet->first_time_s(), fleet->last_time_s())
             : "-",
         absl::StrCat(counts.samples), ShareText(counts.guaranteed, counts.samples),
         absl::StrCat(counts.violations), Decimal(counts.lowest_margin_m, 3),
         absl::StrCat(counts.refused), absl::StrCat(fleet->failed_requests())});
  }
  page.AddFactTable(rows);
  if (fleets.size() > kListedFleets) {
    page.AddParagraph(absl::StrCat("These have the lowest h of ", fleets.size(),
                                   " fleets. --fleet gives the page of any one."));
  }
  if (system_states > 0) {
    page.AddParagraph(absl::StrCat("The recording also has ", system_states,
                                   " states of other systems, which this page leaves out."));
  }
}

// A table of vehicles, with their fleets if there are several.
template <class CellsOf>
void AddRanking(const std::vector<v1::VehicleSummary>& vehicles, bool names_fleets, Cells headings,
                const CellsOf& cells_of, Page& page) {
  std::vector<Cells> rows;
  const auto add = [&](const std::string& vehicle, const std::string& fleet, Cells cells) {
    if (names_fleets) cells.insert(cells.begin(), fleet);
    cells.insert(cells.begin(), vehicle);
    rows.push_back(std::move(cells));
  };
  add("Vehicle", "Fleet", std::move(headings));
  for (const v1::VehicleSummary& one : vehicles) {
    add(one.vehicle_id(), FleetName(one.fleet_id()), cells_of(one));
  }
  if (!vehicles.empty()) page.AddFactTable(rows);
}

void AddLosses(const Survey& survey, bool names_fleets, Page& page) {
  page.AddHeading("Who lost the promise");
  const std::uint64_t losers = survey.all().losers;
  if (losers == 0) {
    page.AddParagraph(survey.all().guaranteed > 0 ? "No vehicle lost a guarantee that it had."
                                                  : "No answer was guaranteed.");
  } else if (losers > survey.lost().size()) {
    page.AddParagraph(absl::StrCat(losers, " vehicles did. These came closest."));
  }
  AddRanking(
      survey.lost(), names_fleets, {"First at", "Why", "Times", "Guaranteed", "Lowest h (m)"},
      [](const v1::VehicleSummary& one) -> Cells {
        return {WhenText(one.first_loss()), LossText(one), absl::StrCat(one.losses()),
                ShareText(one.guaranteed(), one.samples()),
                ValueText(one.has_lowest_margin_m(), one.lowest_margin_m())};
      },
      page);
  if (survey.reasons().empty()) return;
  page.AddParagraph("The reasons of all the answers that were not guaranteed:");
  std::vector<Cells> rows = {{"Reason", "Answers", "Vehicles", "Meaning"}};
  for (const auto& [reason, counts] : survey.reasons()) {
    rows.push_back({sim::ReasonName(reason), absl::StrCat(counts.samples),
                    absl::StrCat(counts.vehicles),
                    v1::Reason_IsValid(reason) ? kReasonMeanings[reason] : ""});
  }
  page.AddFactTable(rows);
}

void AddAdvice(std::span<const v1::FleetSummary* const> fleets, Page& page) {
  page.AddHeading("Advice");
  std::vector<Cells> rows = {{"Field", "Fleet", "What was seen"}};
  std::size_t advised = 0;
  for (const v1::FleetSummary* fleet : fleets) {
    if (fleet->advice().empty() || ++advised > kListedFleets) continue;
    for (const v1::Advice& advice : fleet->advice()) {
      rows.push_back({advice.field(), FleetName(fleet->fleet_id()), advice.message()});
    }
  }
  if (advised == 0) {
    return page.AddParagraph(
        "There was none. safegap calibrate checks more of a config than advice does.");
  }
  page.AddFactTable(rows);
  if (advised > kListedFleets) {
    page.AddParagraph(absl::StrCat(advised - kListedFleets, " more fleets had advice."));
  }
}

// Empty if the field is unset.
std::string FieldText(const v1::VehicleConfig& config, int index) {
  const google::protobuf::FieldDescriptor* field = v1::VehicleConfig::descriptor()->field(index);
  if (!v1::VehicleConfig::GetReflection()->HasField(config, field)) return "";
  if (field->type() == google::protobuf::FieldDescriptor::TYPE_DOUBLE) {
    return absl::StrCat(v1::VehicleConfig::GetReflection()->GetDouble(config, field));
  }
  std::string text;
  google::protobuf::TextFormat::PrintFieldValueToString(config, field, -1, &text);
  return text;
}

}  // namespace

void AddFleets(const Survey& survey, std::span<const v1::FleetSummary> fleets, Page& page) {
  const std::vector<const v1::FleetSummary*> worst = WorstFleets(survey, fleets);
  const bool names_fleets = fleets.size() > 1;
  AddFleetTable(survey, worst, page);

  page.AddHeading("Who came closest");
  if (survey.closest().empty()) page.AddParagraph("No vehicle had anything ahead.");
  AddRanking(
      survey.closest(), names_fleets,
      {"Lowest h (m)", "When", "Smallest gap to a lead (m)", "Answers with h < 0", "Guaranteed"},
      [](const v1::VehicleSummary& one) -> Cells {
        return {ValueText(true, one.lowest_margin_m()), WhenText(one.lowest_margin_m()),
                ValueText(one.has_lowest_gap_m(), one.lowest_gap_m()),
                absl::StrCat(one.violations()), ShareText(one.guaranteed(), one.samples())};
      },
      page);
  AddLosses(survey, names_fleets, page);

  page.AddHeading("Who was braked hardest");
  if (survey.braked().empty()) page.AddParagraph("The filter braked no vehicle below its nominal.");
  AddRanking(
      survey.braked(), names_fleets, {"Lowest u (m/s²)", "When", "Answers below the nominal"},
      [](const v1::VehicleSummary& one) -> Cells {
        return {ValueText(true, one.lowest_accel_mps2()), WhenText(one.lowest_accel_mps2()),
                ShareText(one.intervened(), one.samples())};
      },
      page);
  AddAdvice(worst, page);
}

void AddConfigs(std::span<const v1::FleetSummary> fleets, std::span<const Portrait> portraits,
                Page& page) {
  page.AddHeading("The config in force");
  const google::protobuf::Descriptor& fields = *v1::VehicleConfig::descriptor();
  for (const v1::FleetSummary& fleet : fleets) {
    Cells headings = {"Field", "The fleet's, at the end"};
    std::vector<const v1::VehicleConfig*> configs = {&fleet.config()};
    bool is_drawn = false;
    for (const Portrait& portrait : portraits) {
      if (portrait.vehicle().fleet_id() != fleet.fleet_id()) continue;
      is_drawn = true;
      if (portrait.config().SerializeAsString() == fleet.config().SerializeAsString()) continue;
      headings.push_back(portrait.vehicle().vehicle_id());
      configs.push_back(&portrait.config());
    }
    if (!fleet.has_config() || (!is_drawn && fleets.size() > Survey::kRanked)) continue;
    page.AddSubheading("Fleet", FleetName(fleet.fleet_id()));
    if (fleet.config_changes() > 0) {
      page.AddParagraph(absl::StrCat(
          "Changes of a layer of config after the fleet's first request: ", fleet.config_changes(),
          "."));
    }
    if (configs.size() > 1) {
      page.AddParagraph(
          "A vehicle that is drawn has a column if it had other values at its worst moment.");
    }
    std::vector<Cells> rows = {headings};
    for (int i = 0; i < fields.field_count(); ++i) {
      Cells& row = rows.emplace_back(Cells{fields.field(i)->name()});
      for (const v1::VehicleConfig* config : configs) {
        const std::string text = FieldText(*config, i);
        const bool repeats = row.size() > 1 && text == FieldText(fleet.config(), i);
        row.emplace_back(repeats ? "" : text.empty() ? "none" : text);
      }
    }
    page.AddFactTable(rows);
  }
}

}  // namespace safegap::report
