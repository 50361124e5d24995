#include "tests/falsifier/trial.h"

#include <algorithm>
#include <cmath>

#include "absl/strings/str_format.h"
#include "safegap/core/vehicle_block.h"
#include "tests/falsifier/world.h"

namespace safegap {

struct ParametersTestPeer {
  static void SinkFloor(Parameters& parameters) { parameters.constants_.rounding_room = -1e4; }
};

namespace falsifier {
namespace {

Parameters Declare(Config config, std::string_view without) {
  if (without == "delay") config.delay_s = 0;
  if (without == "lag") config.actuator_lag_s = 0;
  if (without == "noise") config.gap_noise_m = 0;
  if (without == "share") config.min_brake_share = 1;
  Parameters parameters = Parameters::Create(config).value();
  if (without == "floor") ParametersTestPeer::SinkFloor(parameters);
  return parameters;
}

// `expected_alarm` is set while an unannounced change of lead explains one.
const char* FalseClaim(const Config& config, const World& world, const Memory<>& memory,
                       bool promised, bool expected_alarm) {
  constexpr double kIntegration = 2e-3;  // the plant's own error, as a difference quotient sees it
  const Answer<>& answer = memory.answer;
  const LeadTrack<>& lead = memory.lead;
  const double error = config.time_headway_s * world.truck().road - answer.disturbance_estimate_mps;
  if (!(std::abs(error) <= answer.observer_error_bound_mps + kIntegration)) return "|e| <= E";
  if (!(answer.accel_mps2 >= -config.max_brake_mps2 &&
        answer.accel_mps2 <= config.max_accel_mps2)) {
    return "the command is within the limits";
  }
  const std::uint32_t allowed =
      flag::kNoLead | flag::kInsufficientMargin | (expected_alarm ? flag::kGapMismatch : 0);
  if ((answer.reasons() & ~allowed) != 0) return "an alarm means a broken assumption";
  if (answer.guaranteed() != (answer.reasons() == 0)) return "no guarantee has a reason";
  if (promised && !answer.guaranteed()) return "a promise is not withdrawn";
  if (answer.has(flag::kNoLead)) return nullptr;
  if (lead.gap_low_m > world.gap() + kIntegration) return "the gap is within its bounds";
  if (lead.speed_low_mps > world.lead().speed + kIntegration) return "the lead is no slower";
  return nullptr;
}

}  // namespace

Verdict RunTrial(const Scenario& scenario, std::string_view without, bool trace) {
  const Parameters parameters = Declare(scenario.config, without);
  const int lane = static_cast<int>(scenario.seed % kLanes);
  VehicleBlock block;
  State<Lanes> states;
  LeadNews<Lanes> news;
  World world(scenario);
  Verdict verdict;
  bool promised = false;
  double alarm_until_s = -1;

  // A truck that has run far through its lead has nothing left to show.
  while (world.truck().time < scenario.duration_s && world.gap() > -500) {
    const World::Readings readings = world.Read();
    if (readings.another_lead) {
      promised = false;
      if (scenario.change == Change::kUnannounced) alarm_until_s = world.truck().time + 1.001;
    }
    SetLane(states, lane, readings.state);
    SetLane(news, lane, readings.news);
    const bool answered = block.Update(parameters, states, news, 1U << lane).answered != 0;
    const Memory<> memory = GetLane(block.memory(), lane);
    const Answer<>& answer = memory.answer;
    if (trace) {
      absl::PrintF(
          "t %.4f  h %.4f  v %.3f  lead %.3f in [%.3f, %.3f]  u %.3f  b %.3f in %.3f ± %.3f  "
          "constraint %d  reasons %#x\n",
          world.truck().time, world.margin(), world.truck().speed, world.lead().speed,
          memory.lead.speed_low_mps, memory.lead.speed_high_mps, answer.accel_mps2,
          scenario.config.time_headway_s * world.truck().road, answer.disturbance_estimate_mps,
          answer.observer_error_bound_mps, static_cast<int>(answer.constraint()), answer.reasons());
    }
    const char* claim = answered ? FalseClaim(scenario.config, world, memory, promised,
                                              world.truck().time < alarm_until_s)
                                 : "a valid state is answered";
    if (claim != nullptr && without.empty() && verdict.false_claim.empty()) {
      verdict.false_claim = absl::StrFormat("\"%s\" at %.4f s", claim, world.truck().time);
    }

    promised = promised || answer.guaranteed();
    ++verdict.samples;
    verdict.guaranteed += answer.guaranteed() ? 1 : 0;
    const double lowest = world.Advance(answer.accel_mps2);
    if (promised) {
      verdict.lowest_promised_margin_m = std::min(verdict.lowest_promised_margin_m, lowest);
    }
  }
  return verdict;
}

}  // namespace falsifier
}  // namespace safegap
