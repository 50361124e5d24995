#include "client/command/calibrate/findings/findings.h"

#include <algorithm>
#include <optional>
#include <set>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/command/calibrate/findings/identify.h"
#include "client/command/calibrate/tidy.h"

namespace safegap::calibrate {
namespace {

// Where a table skips a row, it may have skipped a command.
void MarkLostRows(const Timing& timing, Track& track) {
  constexpr double kSkippedRatio = 1.5;
  const double longest_s = timing.on_grid ? kSkippedRatio * timing.usual_step_s : kInfinity;
  for (std::size_t i = 1; i < track.size(); ++i) {
    const double step_s = track[i].time_s - track[i - 1].time_s;
    // Frequent ones are how the loop runs, and to leave them out would leave nothing.
    if ((timing.even && step_s > longest_s) || step_s > timing.longest_step_s) {
      track[i].disturbed = true;
    }
  }
}

std::vector<Track> AllTracks(const Log& log) {
  std::vector<Track> tracks;
  for (const VehicleLog& vehicle : log.vehicles) {
    tracks.insert(tracks.end(), vehicle.tracks.begin(), vehicle.tracks.end());
  }
  return tracks;
}

struct Individuals {
  std::vector<Identified> identified;
  std::vector<std::string> reactions;  // of those, for a message
  std::vector<std::string> too_calm;   // the names of the others
  std::set<std::string_view> differences;
};

Individuals IdentifyEach(const Log& log, const Prior& prior, const Stepping& stepping) {
  Individuals each;
  for (const VehicleLog& vehicle : log.vehicles) {
    absl::StatusOr<Identified> own = Identify(vehicle.tracks, prior, stepping);
    if (!own.ok()) {
      each.too_calm.push_back(absl::StrCat("'", vehicle.name, "'"));
      continue;
    }
    for (const Identified& other : each.identified) {
      for (const auto field : Differences(own->plant, other.plant)) each.differences.insert(field);
    }
    each.reactions.push_back(
        absl::StrFormat("'%s' %.2f s", vehicle.name, own->plant.reaction_s.best));
    each.identified.push_back(*std::move(own));
  }
  return each;
}

// Fits the vehicles as one if they agree, and otherwise covers each.
absl::StatusOr<Identified> IdentifyAll(const Log& log, const Prior& prior, const Stepping& stepping,
                                       Findings& findings) {
  if (log.vehicles.size() == 1) return Identify(AllTracks(log), prior, stepping);
  const Individuals each = IdentifyEach(log, prior, stepping);
  if (!each.too_calm.empty()) findings.lacks_vehicles = true;
  if (!each.too_calm.empty() && !each.identified.empty()) {
    findings.warnings.push_back(
        absl::StrCat("these vehicles cannot be calibrated alone, so they "
                     "may differ from the rest unseen: ",
                     absl::StrJoin(each.too_calm, ", ")));
  }
  if (each.differences.empty()) {
    absl::StatusOr<Identified> pooled = Identify(AllTracks(log), prior, stepping);
    if (!pooled.ok()) return pooled;
    // One vehicle's sensor may be worse than the others', and its limits may not have been met.
    double& noise_mps = pooled->plant.leftover.speed_noise_mps;
    for (const Identified& one : each.identified) {
      noise_mps = std::max(noise_mps, one.plant.leftover.speed_noise_mps);
      for (Limit Plant::*limit :
           {&Plant::brake_mps2, &Plant::jerk_mps3, &Plant::engine_mps2, &Plant::power_w_per_kg}) {
        double& seen = (pooled->plant.*limit).seen;
        seen = std::min(seen, (one.plant.*limit).seen);
      }
    }
    return pooled;
  }
  findings.vehicles_agree = false;
  findings.warnings.push_back(absl::StrCat(
      "the vehicles do not agree in ",
      absl::StrJoin(each.differences, ", ", absl::StreamFormatter()),
      ". The config covers each that was fitted, which costs margin; --vehicle gives one its own. "
      "Delay plus lag: ",
      absl::StrJoin(each.reactions, ", ")));
  Identified all = each.identified.front();
  for (const Identified& one : std::span(each.identified).subspan(1)) {
    all.plant = Hull(all.plant, one.plant);
    all.overrides += one.overrides;
    std::ranges::copy(one.evidence.trials, std::back_inserter(all.evidence.trials));
  }
  return all;
}

}  // namespace

absl::StatusOr<Findings> Study(Log log, const Prior& prior) {
  std::size_t strays = 0;
  for (VehicleLog& vehicle : log.vehicles) {
    for (Track& track : vehicle.tracks) strays += Tidy(track);
    std::erase_if(vehicle.tracks, [](const Track& track) { return track.size() < 2; });
  }
  const std::vector<Track> tracks = AllTracks(log);
  if (tracks.empty()) {
    return absl::InvalidArgumentError(
        "too little to calibrate: no vehicle has a command and two speeds within seconds of each "
        "other; check the columns and the unit of time");
  }
  Findings findings;
  findings.lacks_vehicles = log.vehicles.size() < log.vehicle_count;
  findings.timing = MeasureTiming(tracks);
  findings.lead = StudyLead(tracks, findings.timing);
  findings.integration =
      ChooseIntegrator(prior.config.integrator, findings.lead.step_bias, findings.timing);
  if (!log.has_every_command) {
    for (VehicleLog& vehicle : log.vehicles) {
      for (Track& track : vehicle.tracks) MarkLostRows(findings.timing, track);
    }
  }
  const Stepping stepping{.step_s = findings.timing.on_grid ? findings.timing.usual_step_s : 0,
                          .known = findings.integration.integrator != Integrator::kContinuous};
  absl::StatusOr<Identified> identified = IdentifyAll(log, prior, stepping, findings);
  if (!identified.ok()) return identified.status();
  findings.plant = identified->plant;
  findings.trials = std::move(identified->evidence.trials);

  const auto count = [&](std::size_t number, const char* what) {
    if (number > 0) findings.warnings.push_back(absl::StrCat(what, ": ", number));
  };
  count(strays, "stray readings, which the config does not cover and which raise alarms");
  count(identified->overrides.weak_braking,
        "steps in which applied_accel_mps2 shows less braking than commanded, which is taken for "
        "the brakes' fault and costs margin");
  count(identified->overrides.marked,
        "steps left out because applied_accel_mps2 shows an override");
  count(findings.timing.outages, "outages, which control_period_s does not cover");
  return findings;
}

}  // namespace safegap::calibrate
