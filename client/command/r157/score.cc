#include "client/command/r157/score.h"

#include <limits>
#include <span>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "client/command/r157/trial.h"

namespace safegap::r157 {
namespace {

// Keeps each request far below any limit that a server is likely to have.
constexpr std::size_t kCasesAtOnce = 2000;

void Pack(std::span<const Trial> trials, int step, bool first, v1::FilterColumnsRequest& request) {
  constexpr Seen kOpenRoad{.id = "",
                           .gap_m = std::numeric_limits<double>::infinity(),
                           .speed_mps = std::numeric_limits<double>::quiet_NaN()};
  request.Clear();
  request.set_roster_id("r157");
  request.add_time_s(kStepS * step);
  for (std::size_t position = 0; position < trials.size(); ++position) {
    const Trial& trial = trials[position];
    const View view = trial.Look();
    const Seen lead = view.lead.value_or(kOpenRoad);
    if (first) request.add_vehicle_ids(std::to_string(position));
    request.add_speed_mps(trial.speed_mps());
    request.add_nominal_accel_mps2(trial.nominal_accel_mps2());
    request.add_lead_ids(lead.id);
    request.add_gap_m(lead.gap_m);
    request.add_lead_speed_mps(lead.speed_mps);
    if (!view.obstacle) continue;
    v1::ObstacleColumns& obstacles = *request.mutable_obstacles();
    obstacles.add_positions(position);
    obstacles.add_ids(view.obstacle->id);
    obstacles.add_gap_m(view.obstacle->gap_m);
    obstacles.add_speed_mps(view.obstacle->speed_mps);
  }
}

absl::Status Drive(client::Fleet& fleet, int first_step, std::span<Trial> trials) {
  SAFEGAP_RETURN_IF_ERROR(fleet.Reset());
  v1::FilterColumnsRequest request;
  v1::FilterColumnsResponse response;
  for (int step = first_step; step < kSteps; ++step) {
    Pack(trials, step, step == first_step, request);
    SAFEGAP_RETURN_IF_ERROR(fleet.FilterColumns(request, response));
    if (!response.errors().empty()) {
      return absl::FailedPreconditionError(
          absl::StrCat("the server refused a state: ", response.errors(0).error().message()));
    }
    if (response.accel_mps2_size() != std::ssize(trials) ||
        response.collision_free_size() != std::ssize(trials)) {
      return absl::InternalError("the server's answer lacks vehicles");
    }
    for (int i = 0; i < response.accel_mps2_size(); ++i) {
      trials[i].Advance(response.accel_mps2(i), response.collision_free(i));
    }
  }
  return absl::OkStatus();
}

bool IsHarmless(const Case& scenario) {
  Trial unfiltered(scenario, 0);
  for (int step = Trial::FirstStep(scenario.family); step < kSteps; ++step) {
    unfiltered.Advance(0, false);
  }
  return !unfiltered.collided();
}

void Count(const Case& scenario, const Trial& trial, Score& score) {
  const auto one_if = [](bool condition) { return condition ? 1 : 0; };
  ++score.cases;
  score.collisions += one_if(trial.collided());
  score.collisions_under_promise += one_if(trial.collided_under_promise());
  if (!IsHarmless(scenario)) return;
  ++score.harmless_cases;
  score.needless_collisions += one_if(trial.collided());
  score.needless_braking += one_if(trial.hardest_braking_mps2() > kBrakingMps2);
  score.needless_hard_braking += one_if(trial.hardest_braking_mps2() > kHardBrakingMps2);
}

}  // namespace

absl::StatusOr<Score> RunGrid(client::Fleet& fleet, Family family, double horizon_s) {
  SAFEGAP_RETURN_IF_ERROR(fleet.Configure(CarConfig()).status());
  const std::vector<Case> cases = Grid(family);
  Score score;
  for (std::size_t first = 0; first < cases.size(); first += kCasesAtOnce) {
    std::vector<Trial> trials;
    for (std::size_t i = first; i < cases.size() && trials.size() < kCasesAtOnce; ++i) {
      trials.emplace_back(cases[i], horizon_s);
    }
    SAFEGAP_RETURN_IF_ERROR(Drive(fleet, Trial::FirstStep(family), trials));
    for (std::size_t i = 0; i < trials.size(); ++i) Count(cases[first + i], trials[i], score);
  }
  return score;
}

}  // namespace safegap::r157
