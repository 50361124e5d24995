#include "client/command/report/recorded/recording_page.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/command/recording/replay.h"
#include "client/command/report/recorded/fleet_section.h"

namespace safegap::report {
namespace {

absl::StatusOr<std::vector<Portrait>> DrawSubjects(const std::filesystem::path& path,
                                                   v1::ReplayQuery query,
                                                   const std::vector<Subject>& subjects) {
  std::vector<Portrait> portraits(subjects.begin(), subjects.end());
  if (portraits.empty()) return portraits;
  for (const Subject& subject : subjects) {
    v1::VehicleName& name = *query.add_vehicles();
    name.set_fleet_id(subject.vehicle.fleet_id());
    name.set_vehicle_id(subject.vehicle.vehicle_id());
  }
  const auto take = [&](const v1::ReplayedSample& sample) {
    for (Portrait& portrait : portraits) {
      if (portrait.vehicle().fleet_id() == sample.fleet_id() &&
          portrait.vehicle().vehicle_id() == sample.state().vehicle_id()) {
        portrait.Add(sample);
      }
    }
    return absl::OkStatus();
  };
  SAFEGAP_RETURN_IF_ERROR(recording::Replay(path, query, {.sample = take}).status());
  return portraits;
}

}  // namespace

absl::StatusOr<RecordingPage> DrawRecording(const std::filesystem::path& recording,
                                            v1::ReplayQuery query, int worst,
                                            const std::vector<std::string>& vehicle_ids) {
  RecordingPage result;
  std::vector<Subject> subjects;
  const auto take = [&](const v1::VehicleSummary& vehicle) {
    result.survey.Add(vehicle);
    if (std::ranges::count(vehicle_ids, vehicle.vehicle_id()) > 0) {
      subjects.push_back(SubjectOf(vehicle));
    }
    return absl::OkStatus();
  };
  query.set_summaries(true);
  SAFEGAP_ASSIGN_OR_RETURN(const recording::Replayed replayed,
                           recording::Replay(recording, query, {.vehicle = take}));
  for (const std::string& id : vehicle_ids) {
    const auto id_of = [](const Subject& one) { return one.vehicle.vehicle_id(); };
    if (std::ranges::count(subjects, id, id_of) > 0) continue;
    return absl::NotFoundError(absl::StrCat("the recording has no state of vehicle '", id, "'"));
  }
  for (Subject& subject : result.survey.Worst(worst)) AddSubject(std::move(subject), subjects);
  query.set_summaries(false);
  query.set_skim(!replayed.totals.has_columns());
  query.set_entries(replayed.totals.entries());
  SAFEGAP_ASSIGN_OR_RETURN(const std::vector<Portrait> portraits,
                           DrawSubjects(recording, query, subjects));

  Page page("A safegap recording");
  page.AddFact("Recording", recording.string());
  result.warnings = recording::WarningsOf(replayed.totals);
  for (const std::string& warning : result.warnings) page.AddFact("Warning", warning);
  page.AddParagraph(result.survey.Headline());
  page.AddParagraph(
      "The margin h is the gap less the standstill gap and the headway's travel: below 0 is too "
      "close. u is the commanded acceleration. Times are the simulation's own.");
  AddFleets(result.survey, replayed.fleets, page);
  if (!portraits.empty()) {
    page.AddHeading("The worst vehicles");
    page.AddParagraph(
        "Long curves are thinned, and keep their extremes. The observer's residual measures its "
        "error one state late, and the true error is known only from states with true_grade.");
  }
  for (const Portrait& portrait : portraits) portrait.AddTo(page);
  AddConfigs(replayed.fleets, portraits, page);
  result.html = page.Html();
  return result;
}

}  // namespace safegap::report
