#include "client/command/calibrate/config/rehearsal.h"

#include <cstdint>
#include <optional>

#include "absl/strings/str_cat.h"
#include "client/command/calibrate/config/rounding.h"
#include "safegap/core/vehicle_filter.h"

namespace safegap::calibrate {
namespace {

// With the lead this much farther off, the filter still tracks it but passes each command through.
constexpr double kOutOfReachM = 1e5;
// Together these widen a bound some hundred times.
constexpr double kWidening = 1.3;
constexpr int kMostWidenings = 18;

constexpr std::uint32_t kRehearsedAlarms =
    flag::kResidual | flag::kGrade | flag::kGapMismatch | flag::kLeadBraking;

absl::StatusOr<Parameters> ForRehearsal(Config config) {
  config.policy = Policy::kGuarded;
  // These would make the filter brake, or hold only at a vehicle's true start.
  config.sensor_range_m = config.alpha_limit_mps = kUnset;
  config.initial_estimate_mps = config.initial_error_bound_mps = kUnset;
  config.cut_in_grace_s = 0;
  return Parameters::Create(config);
}

std::uint32_t Rehearse(const Parameters& parameters, std::span<const Sample> samples) {
  std::uint32_t alarms = 0;
  std::optional<VehicleFilter> filter;
  double resume_s = -kInfinity;
  for (const Sample& sample : samples) {
    if (sample.bridged) filter.reset();
    if (sample.bridged || sample.time_s < resume_s) continue;
    if (!filter) filter.emplace(parameters);
    const absl::StatusOr<Answer<>> answer =
        filter->Update({.time_s = sample.time_s,
                        .speed_mps = sample.speed_mps,
                        .gap_m = IsUnset(sample.gap_m) ? kInfinity : sample.gap_m + kOutOfReachM,
                        .nominal_accel_mps2 = sample.command_mps2},
                       {.time_s = sample.lead_speed_time_s,
                        .speed_mps = sample.lead_speed_mps,
                        .changed = sample.new_lead ? 1.0 : 0.0});
    if (answer.ok()) alarms |= answer->reasons() & kRehearsedAlarms;
    if (answer.ok() && answer->accel_mps2 == sample.command_mps2) continue;
    // The vehicle got a command that this filter does not know of, such as one beyond its limits.
    filter.reset();
    resume_s = sample.time_s + parameters.constants().settling;
  }
  return alarms;
}

void Widen(double least, double& bound) { bound = RoundedUp(kWidening * bound + least, 3); }

void WidenFor(std::uint32_t alarms, Config& config) {
  if ((alarms & (flag::kResidual | flag::kGrade)) != 0) {
    Widen(0.01, config.accel_tolerance_mps2);
    Widen(0, config.speed_noise_mps);
    // A speed that was not believed has put the gap in doubt too.
    return;
  }
  Widen(0.005, config.gap_noise_m);
  Widen(0.002, config.lead_speed_noise_mps);
  if ((alarms & flag::kLeadBraking) != 0) {
    constexpr double kHarderMps2 = 0.3;
    config.lead_max_brake_mps2 = RoundedUp(config.lead_max_brake_mps2 + kHarderMps2, 1);
  }
}

absl::Status NoConfigCovers(absl::string_view why) {
  return absl::InvalidArgumentError(absl::StrCat("no config covers this run: ", why));
}

}  // namespace

absl::StatusOr<Config> WidenUntilQuiet(Config config, std::span<const Trial> trials) {
  std::uint32_t alarms = 0;
  for (int round = 0; round <= kMostWidenings; ++round) {
    const absl::StatusOr<Parameters> parameters = ForRehearsal(config);
    const absl::Status valid =
        parameters.ok() ? Parameters::Create(config).status() : parameters.status();
    if (!valid.ok()) return NoConfigCovers(absl::StrCat("with what it shows, ", valid.message()));
    alarms = 0;
    for (const auto& [track, stretches] : trials) {
      for (const auto [first, last] : stretches) {
        alarms |= Rehearse(*parameters, std::span(track).subspan(first, last - first + 1));
      }
    }
    if (alarms == 0) return config;
    WidenFor(alarms, config);
  }
  return NoConfigCovers((alarms & (flag::kResidual | flag::kGrade)) != 0
                            ? "the speeds do not follow the commands"
                            : "the gaps disagree with the speeds; check their units");
}

}  // namespace safegap::calibrate
