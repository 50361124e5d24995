#include "core/src/reconfigure.h"

#include <cmath>

#include "core/kernel/review.h"
#include "core/src/as_lead.h"

namespace safegap {
namespace {

using kernel::Bounds;

// No change here narrows a bound or makes a promise, so no run of configs can undo one.
struct Change {
  bool Voids(voids::Set what) const { return (voided & what) != 0; }
  double Larger(double Config::*field) const { return Max(was.*field, now.*field); }
  double Rise(double Config::*field) const { return Max(now.*field - was.*field, 0.0); }
  double Fall(double Config::*field) const { return Max(was.*field - now.*field, 0.0); }

  // How much longer or shorter a time has become.
  double Rise(double Parameters::Constants::*time) const {
    return Max(after.*time - before.*time, 0.0);
  }
  double Fall(double Parameters::Constants::*time) const {
    return Max(before.*time - after.*time, 0.0);
  }
  // Whether positions now move by another rule.
  bool Resteps() const { return before.step_shift != after.step_shift; }

  const Config& was;
  const Config& now;
  const Parameters::Constants& before;
  const Parameters::Constants& after;
  voids::Set voided;
};

voids::Set VoidedBy(const Change& change, const RareMemory<>& rare) {
  const Config& was = change.was;
  const Config& now = change.now;
  // The σ and the theorem of the paper's policies rest on the gains too.
  voids::Set voided = was.policy == Policy::kGuarded ? voids::kNothing : voids::kModel;
  // They keep no floor, ignore the delay, and take a lead at its word.
  if (was.policy != now.policy) voided = voids::kPlant | voids::kLead | voids::kFloor;
  if (change.Resteps()) voided |= voids::kPlant | voids::kLead;
  const auto or_no_limit = [](double value) { return Select(IsUnset(value), kInfinity, value); };
  for (const ConfigField& field : ConfigFields()) {
    const double from = or_no_limit(was.*field.member);
    const double to = or_no_limit(now.*field.member);
    if (to < from) voided |= field.when_lowered;
    if (to > from) voided |= field.when_raised;
  }
  // Commands from a still earlier config may have been cut to a limit that is now lifted.
  if ((rare.former_accel_mps2 > 0 && now.max_accel_mps2 > was.max_accel_mps2) ||
      (rare.former_brake_mps2 > 0 && now.max_brake_mps2 > was.max_brake_mps2)) {
    voided |= voids::kActuator;
  }
  return voided;
}

void VoidPromises(const Change& change, Answer<>& answer, RareMemory<>& rare) {
  std::uint32_t flags = Bits(answer.flags);
  std::uint32_t notes = Bits(rare.notes);
  if (change.Voids(voids::kEdge)) {
    // The lead keeps its own promises, which the answer alone may have held.
    notes |= (answer.guaranteed() ? note::kLeadGuaranteed : 0) |
             (answer.collision_free() ? note::kLeadCollisionFree : 0);
    notes &= ~(note::kEdgeGuaranteed | note::kEdgeCollisionFree | note::kEdgeMarginKept);
    flags &= ~(flag::kGuaranteed | flag::kCollisionFree);
  }
  if (change.Voids(voids::kProof)) {
    flags &= ~(flag::kGuaranteed | flag::kCollisionFree | flag::kTheoremHolds);
    notes &= ~note::kPromises;
  }
  if (change.Voids(voids::kFloor)) {
    flags |= flag::kReopening;
    notes &= ~note::kEdgeMarginKept;
  }
  if (change.Voids(voids::kMotion)) flags |= flag::kReconfigured;
  // Under the true range, what was taken for a cut-in may have come from beyond it.
  const bool ends_grace = change.Resteps() || (change.Voids(voids::kEdge) && rare.grace_left_s > 0);
  if (const double cut = ends_grace ? kInfinity : change.Fall(&Parameters::Constants::grace);
      cut > 0) {
    if ((flags & flag::kGuaranteed) == 0) flags &= ~flag::kCollisionFree;
    if ((notes & note::kLeadGuaranteed) == 0) notes &= ~note::kLeadCollisionFree;
    rare.grace_left_s = Max(rare.grace_left_s - cut, 0.0);
  }
  if (answer.collision_free() && (flags & flag::kCollisionFree) == 0) flags |= flag::kProofVoided;
  answer.flags = flags;
  rare.notes = notes;
}

void WidenActuator(const Change& change, Memory<>& memory, RareMemory<>& rare) {
  const Config& was = change.was;
  const Config& now = change.now;
  const Bounds<double> widest =
      kernel::Hull(kernel::WidestLimits(was, rare), kernel::WidestLimits(now, rare));
  rare.former_accel_mps2 = widest.high > now.max_accel_mps2 ? widest.high : 0;
  rare.former_brake_mps2 = -widest.low > now.max_brake_mps2 ? -widest.low : 0;

  const Bounds<double> actuator{.low = memory.actuator_low_mps2, .high = memory.actuator_high_mps2};
  // What is left of the unknown commands before the first state grows with a limit. Under a jerk
  // limit, all that it adds may be left. A lower limit may have cut the known ones.
  const double unknown = change.before.limits_jerk ? 1
                                                   : (actuator.high - actuator.low) /
                                                         (was.max_accel_mps2 + was.max_brake_mps2);
  const double less =
      unknown * change.Rise(&Config::max_brake_mps2) + change.Fall(&Config::max_accel_mps2);
  const double more =
      unknown * change.Rise(&Config::max_accel_mps2) + change.Fall(&Config::max_brake_mps2);
  const bool is_void = change.Voids(voids::kActuator);
  const auto raised = [&](double high) {
    return Max(high, is_void ? widest.high : Min(high + more, widest.high));
  };
  memory.actuator_low_mps2 =
      Min(actuator.low, is_void ? widest.low : Max(actuator.low - less, widest.low));
  memory.actuator_high_mps2 = raised(actuator.high);
  rare.override_mps2 = memory.actuator_high_mps2 - raised(actuator.high - rare.override_mps2);
  if (rare.fallback_s > 0) rare.fallback_s += change.Rise(&Parameters::Constants::settling);
}

// How far the vehicle's mean speed over one period may lie outside what the other config allows.
double OwnSpeedError(const Change& change, const Memory<>& memory, const RareMemory<>& rare) {
  // An earlier change since the latest state allowed only for the period of its time.
  const bool pending =
      memory.answer.has(flag::kReconfigured) || HasFlag(rare.notes, note::kOldSpeedsVoid);
  if (change.Resteps() || (pending && change.Rise(&Config::control_period_s) > 0))
    return kSpeedRange.max;
  if (!change.Voids(voids::kMotion)) return 0;
  const Bounds<double> limits = kernel::WidestLimits(change.now, rare);
  const double road = 2 * Max(change.before.most_resistance, change.after.most_resistance);
  const double drag = change.Larger(&Config::drag_per_m) * std::pow(memory.state.speed_mps, 2);
  const double spread = limits.high - limits.low + road + drag;
  return spread * change.Larger(&Config::control_period_s) * kernel::kParabolaPeak +
         Abs(change.now.speed_noise_mps - change.was.speed_noise_mps);
}

// What the readings alone say of the lead at the latest state, under the looser of the two configs.
struct BareTrack {
  Bounds<double> gap;
  Bounds<double> speed;
};

BareTrack ReadLeadAgain(const Change& change, const Memory<>& memory, const RareMemory<>& rare) {
  const LeadTrack<>& lead = memory.lead;
  // A lead never reverses, so it is no nearer than its anchor.
  BareTrack bare{.gap = {.low = lead.anchor_low_m,
                         .high = lead.anchor_high_m + kSpeedRange.max * lead.anchor_age_s},
                 .speed = {.low = 0, .high = kSpeedRange.max}};
  if (rare.unseen_s == 0) {
    const double noise = change.Larger(&Config::gap_noise_m);
    bare.gap = {.low = memory.state.gap_m - noise, .high = memory.state.gap_m + noise};
  }
  if (!IsUnset(lead.reading_mps)) {
    const double noise = change.Larger(&Config::lead_speed_noise_mps);
    bare.speed = kernel::AgeLeadSpeed<double>(
        {.lead_max_brake_mps2 = change.Larger(&Config::lead_max_brake_mps2),
         .lead_max_accel_mps2 = change.Larger(&Config::lead_max_accel_mps2)},
        {.low = lead.reading_mps - noise, .high = lead.reading_mps + noise},
        memory.state.time_s - lead.reading_time_s);
  }
  return bare;
}

void WidenLead(const Change& change, double own_error_mps, Memory<>& memory,
               const RareMemory<>& rare) {
  LeadTrack<>& lead = memory.lead;
  // Until the next state the lead may still keep to the looser of the two configs.
  const double period = change.Larger(&Config::control_period_s);
  const double slower = own_error_mps + change.Fall(&Config::lead_max_brake_mps2) * period;
  const double faster = own_error_mps + change.Fall(&Config::lead_max_accel_mps2) * period;
  const double span = lead.anchor_age_s + period;
  const double tightened =
      Max(change.Fall(&Config::lead_max_brake_mps2), change.Fall(&Config::lead_max_accel_mps2));
  const double mean_age = 0.5 * span + Max(change.after.step_shift, 0.0);
  const double anchor_error =
      (own_error_mps + tightened * mean_age) * span + change.Rise(&Config::gap_noise_m);
  lead.anchor_low_m -= anchor_error;
  lead.anchor_high_m += anchor_error;

  const BareTrack bare = ReadLeadAgain(change, memory, rare);
  const bool regauges = own_error_mps > 0 || change.Fall(&Config::gap_noise_m) > 0;
  if (change.Voids(voids::kLeadLow)) lead.speed_low_mps = Min(lead.speed_low_mps, bare.speed.low);
  if (change.Voids(voids::kLeadHigh))
    lead.speed_high_mps = Max(lead.speed_high_mps, bare.speed.high);
  if (change.Voids(voids::kLeadLow) || (regauges && rare.unseen_s == 0)) {
    lead.gap_low_m = Min(lead.gap_low_m, bare.gap.low);
  }
  if (change.Voids(voids::kLeadHigh) || (regauges && rare.unseen_s == 0)) {
    lead.gap_high_m = Max(lead.gap_high_m, bare.gap.high);
  }
  lead.speed_low_mps = Max(lead.speed_low_mps - slower, 0.0);
  lead.speed_high_mps += faster;
  // In a dropout, the gap has drifted by the error in both vehicles' speeds.
  const double drift = own_error_mps * (2 * rare.unseen_s + period) +
                       (rare.unseen_s > 0 && regauges ? 2 * change.was.gap_noise_m : 0);
  lead.gap_low_m -= drift;
  lead.gap_high_m += drift;
  if (change.Voids(voids::kOldSpeeds)) lead.reading_mps = kUnset;
}

// The new config may be the cure for them. One that is still on lasts its time.
void ForgetAlarms(RareMemory<>& rare) {
  rare.troubled_s = rare.quiet_s = 0;
  rare.notes =
      static_cast<std::uint32_t>(rare.notes) & ~(note::kAlarmRemembered | note::kAlarmRecurred);
}

void VoidWithOneLead(const Parameters& before, const Parameters& after, Memory<>& memory,
                     RareMemory<>& rare) {
  Change change{.was = before.config(),
                .now = after.config(),
                .before = before.constants(),
                .after = after.constants(),
                .voided = voids::kNothing};
  change.voided = VoidedBy(change, rare);
  if (change.Voids(voids::kProof | voids::kLeadHigh)) ForgetAlarms(rare);
  WidenActuator(change, memory, rare);
  if (kernel::HadLead(memory.answer, rare)) {
    WidenLead(change, OwnSpeedError(change, memory, rare), memory, rare);
  }
  VoidPromises(change, memory.answer, rare);
  // A lead that the new range brings into view has been there all along.
  if (change.Voids(voids::kEdge)) rare.may_return_s = kernel::kLongestBlinkS;
  rare.notes = static_cast<std::uint32_t>(rare.notes) |
               (change.Voids(voids::kActuator) ? note::kActuatorVoid : 0) |
               (change.Voids(voids::kOldSpeeds) ? note::kOldSpeedsVoid : 0) |
               (change.Resteps() ? note::kRestepped : 0);
}

}  // namespace

void VoidOutdatedBounds(const Parameters& before, const Parameters& after, Memory<>& memory,
                        RareMemory<>& rare, std::span<TrackedObstacle> obstacles) {
  if (IsUnset(memory.state.time_s) || before == after) return;
  for (TrackedObstacle& obstacle : obstacles) {
    Memory<> its = memory;
    RareMemory<> its_rare = rare;
    PutAsLead(obstacle, its, its_rare);
    VoidWithOneLead(before, after, its, its_rare);
    TakeFromLead(its, its_rare, obstacle);
  }
  VoidWithOneLead(before, after, memory, rare);
}

}  // namespace safegap
