#include "client/command/calibrate/findings/excitation.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "absl/strings/str_format.h"
#include "client/command/calibrate/findings/estimate.h"
#include "client/command/calibrate/fit/search.h"

namespace safegap::calibrate {
namespace {

// Less would leave the scatter among blocks of errors, and so the margins, to chance.
constexpr double kShortestEvidenceS = 20;
constexpr std::size_t kFewestEvidenceIntervals = 50;
// Smaller commands say nothing of the large ones that a stop takes, however exact the readings.
constexpr double kLeastSwingMps2 = 0.5;
// A wider tolerance than this costs tens of metres.
constexpr double kVaguestReactionS = 0.4;
// Outside these, a unit or a sign is more likely wrong than the vehicle so weak or so strong.
constexpr Estimate kPlausibleShares = {.low = 0.2, .best = 1, .high = 1.5};

absl::Status TooLittle(const std::string& cause) {
  return absl::InvalidArgumentError(absl::StrFormat(
      "too little excitation to calibrate: %s. Record a minute or two in which the vehicle "
      "speeds up and brakes by turns, at 1 m/s² or more, and once brakes hard",
      cause));
}

}  // namespace

absl::Status CheckExcitation(const Evidence& evidence) {
  if (evidence.duration_s < kShortestEvidenceS || evidence.intervals < kFewestEvidenceIntervals) {
    return TooLittle(absl::StrFormat(
        "the vehicle moves under known commands for %.1f s in %d steps, and it takes %g s and %d",
        evidence.duration_s, evidence.intervals, kShortestEvidenceS, kFewestEvidenceIntervals));
  }
  double swing_mps2 = 0;
  for (const auto& [track, stretches] : evidence.trials) {
    for (const auto [first, last] : stretches) {
      const auto [low, high] = std::ranges::minmax(std::span(track).subspan(first, last - first),
                                                   {}, &Sample::command_mps2);
      swing_mps2 = std::max(swing_mps2, high.command_mps2 - low.command_mps2);
    }
  }
  if (swing_mps2 >= kLeastSwingMps2) return absl::OkStatus();
  return TooLittle(absl::StrFormat("the commands vary by only %.2f m/s²", swing_mps2));
}

absl::Status CheckResponse(const Fit& fit, const Evidence& evidence) {
  const FitErrors errors(fit, evidence);
  const Estimate brake = Estimate::Around(fit.model.brake_share, errors.Of({&Model::brake_share}));
  const Estimate engine =
      Estimate::Around(fit.model.engine_share, errors.Of({&Model::engine_share}));
  const Estimate& share = brake.reach() < engine.reach() ? brake : engine;
  if (!share.Overlaps(kPlausibleShares)) {
    return absl::InvalidArgumentError(absl::StrFormat(
        "the speed changes by %.2f times what is commanded, which no config can declare; check the "
        "units of time, speed and command, and that braking is negative",
        share.best));
  }
  if (!(share.low > 0)) return TooLittle("the speed cannot be seen to follow the commands");
  const double doubt_s = kErrorsCovered * errors.Of({&Model::delay_s, &Model::lag_s});
  if (!(doubt_s <= kVaguestReactionS)) {
    return TooLittle(absl::StrFormat("the delay is known only to within %.2f s", doubt_s));
  }
  if (HasRivalDelay(fit, evidence)) return TooLittle("delays that lie far apart fit equally well");
  return absl::OkStatus();
}

}  // namespace safegap::calibrate
