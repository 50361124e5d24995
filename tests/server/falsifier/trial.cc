#include "tests/server/falsifier/trial.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <string>

#include "absl/strings/str_format.h"
#include "tests/server/falsifier/service.h"
#include "tests/server/falsifier/world.h"

namespace safegap::falsifier {
namespace {

constexpr double kToleranceM = 1e-6;
constexpr double kIntegration = 2e-3;  // the plant's own error, as a difference quotient sees it
constexpr double kAlarmS = 1.001;

constexpr std::pair<std::string_view, void (*)(Config&)> kHideable[] = {
    {"delay", [](Config& c) { c.delay_s = 0; }},
    {"delay_tolerance", [](Config& c) { c.delay_tolerance_s = 0; }},
    {"gusts", [](Config& c) { c.accel_tolerance_mps2 = 0; }},
    {"integrator", [](Config& c) { c.integrator = Integrator::kContinuous; }},
    {"jerk", [](Config& c) { c.max_jerk_mps3 = kUnset; }},
    {"lag", [](Config& c) { c.actuator_lag_s = 0; }},
    {"net_acceleration", [](Config& c) { c.net_acceleration = false; }},
    {"noise", [](Config& c) { c.gap_noise_m = 0; }},
    {"power", [](Config& c) { c.max_power_w_per_kg = kUnset; }},
    {"share", [](Config& c) { c.min_brake_share = 1; }}};

// What the answers so far have promised of one quantity.
struct Promise {
  const char* owed = nullptr;  // the claim that it stays at or above 0, if one was made
  bool standing = false;       // the next answer must renew it
};

class Trial {
 public:
  Trial(const Scenario& scenario, const TrialOptions& options)
      : scenario_(scenario),
        options_(options),
        world_(scenario, options.without != "grace"),
        service_(options.without == "floor"),
        random_(~scenario.seed),
        next_change_(scenario.reconfigurations.begin()),
        move_s_(scenario.move_s),
        judging_(SameConfig(scenario.declared, scenario.config)) {
    Declare(scenario.declared);
  }

  Verdict Run() {
    // A truck that has run far through its lead has nothing left to show.
    while (time_s() < scenario_.duration_s && world_.gap() > -500 && verdict_.false_claim.empty()) {
      if (verdict_.samples > 0) Reconfigure(true);
      const World::Readings readings = world_.Read();
      if (time_s() >= move_s_ && verdict_.samples > 0) {
        move_s_ = kInfinity;
        Claim(service_.Move(readings), "an import answers as the fleet would have");
      }
      const std::string checkpoint = CrashesAfter(readings) ? service_.Checkpoint() : "";
      const v1::SafeCommand& answer = service_.Filter(readings);
      if (options_.trace) Print(readings, answer);
      const double command = answer.accel_mps2();
      const std::string bytes = answer.SerializeAsString();
      verdict_.digest = Random(verdict_.digest ^ std::hash<std::string>()(bytes)).Next();
      if (!TakeAnswer(readings, answer)) break;
      if (random_.Unit() < scenario_.repeat_share) {
        Claim(service_.Repeat().SerializeAsString() == bytes, "a repeat gets the same answer");
      }
      if (checkpoint.empty()) Reconfigure(false);
      TakePassage(world_.Advance(command));
      if (!checkpoint.empty()) Crash(checkpoint);
    }
    return verdict_;
  }

 private:
  double time_s() const { return world_.truck().time; }

  void Claim(bool holds, std::string_view claim, bool is_violation = false) {
    if (holds || !verdict_.false_claim.empty() || (options_.violations_only && !is_violation))
      return;
    verdict_.false_claim = claim;
    verdict_.is_violation = is_violation;
    verdict_.time_s = time_s();
  }

  void ExcuseAlarmsFor(double duration_s) {
    alarms_until_s_ = std::max(alarms_until_s_, time_s() + duration_s);
  }

  void Declare(Config config, bool with_the_ticks = false) {
    for (const auto& [part, hide] : kHideable) {
      if (options_.without == part) hide(config);
    }
    if (options_.trace) {
      absl::PrintF("  integrator: %d, net_acceleration: %d\n", static_cast<int>(config.integrator),
                   config.net_acceleration);
    }
    for (const ConfigField& field : ConfigFields()) {
      const double value = config.*field.member;
      if (!options_.trace || Same(value, declared_.*field.member)) continue;
      absl::PrintF("  %s: %.9g\n", std::string(field.name), value);
    }
    declared_ = config;
    service_.Configure(config, with_the_ticks);
  }

  void VoidPromises() {
    margin_ = gap_ = {};
    first_sight_.reset();
  }

  // A state that brought news of its own would take them along, which no filter can make up for.
  bool CrashesAfter(const World::Readings& readings) const {
    const bool configures =
        next_change_ != scenario_.reconfigurations.end() && next_change_->time_s <= time_s() + 2;
    return !crashed_ && time_s() >= scenario_.crash_s && verdict_.samples > 0 && !configures &&
           !readings.strays && !readings.another_lead && !excused_ && time_s() >= alarms_until_s_;
  }

  void Crash(const std::string& checkpoint) {
    if (options_.trace) absl::PrintF("Crash\n");
    service_.Recover(checkpoint);
    crashed_ = lost_lead_ = excused_ = late_ = true;
    // An applied u is the mean since the lost state, so it does not explain the whole interval.
    if (world_.reports_applied()) ExcuseAlarmsFor(kAlarmS + 2 * world_.config().control_period_s);
    VoidPromises();
  }

  void Reconfigure(bool just_before_a_state) {
    for (; next_change_ != scenario_.reconfigurations.end() && next_change_->time_s <= time_s() &&
           next_change_->just_before_a_state == just_before_a_state;
         ++next_change_) {
      Apply(*next_change_);
    }
  }

  void Apply(const Reconfiguration& change) {
    using Kind = Reconfiguration::Kind;
    for (Config call : change.calls) {
      if (change.kind == Kind::kCautious) {
        // The world may not have reached the previous config.
        call.max_grade = std::max(call.max_grade, declared_.max_grade);
        call.max_brake_mps2 = declared_.max_brake_mps2;
        if (!Parameters::Create(call).ok()) continue;
      }
      if (options_.trace) absl::PrintF("Configure, of kind %d:\n", static_cast<int>(change.kind));
      Declare(change.kind == Kind::kReal ? world_.Reachable(call) : call, change.with_the_ticks);
    }
    // Whatever a repeat of the latest state still promises, it promises under the new config.
    const v1::SafeCommand& repeat = service_.Repeat();
    if (change.kind == Kind::kCorrection) {
      judging_ = true;
      ExcuseAlarmsFor(kAlarmS + world_.config().control_period_s);
    } else if (change.kind == Kind::kCautious) {
      if (margin_.owed != nullptr) margin_.owed = "h stays above 0 through a cautious config";
      margin_.standing = margin_.standing && repeat.guaranteed();
      gap_.standing = gap_.standing && repeat.collision_free();
    } else {
      Config real = declared_;
      if (!options_.without.empty()) real = world_.Reachable(change.calls.back());
      world_.Become(real);
      if (time_s() < fallback_until_s_) ExcuseFallback();
      // An alarm that is still on may next be seen one new period from now.
      if (time_s() < alarms_until_s_) ExcuseAlarmsFor(1.001 * real.control_period_s);
      first_sight_.reset();
      if (margin_.owed != nullptr) margin_.owed = "h stays above 0 if a repeat is still guaranteed";
      if (!repeat.guaranteed()) margin_ = {};
      if (!repeat.collision_free()) gap_ = {};
      // The interval that has just passed is judged by the new period and the new actuators.
      excused_ = excused_ || change.just_before_a_state;
      if (change.just_before_a_state && world_.stepped()) {
        ExcuseAlarmsFor(kAlarmS + real.control_period_s);
      }
      late_ = late_ && !change.just_before_a_state;
    }
  }

  // False if the run has nothing more to show.
  bool TakeAnswer(const World::Readings& readings, const v1::SafeCommand& answer) {
    Claim(!answer.has_error(), "a valid state is answered");
    std::uint32_t reasons = 0;
    for (const int reason : answer.diagnostics().reasons()) reasons |= 1U << reason;
    const std::uint32_t alarms =
        reasons & ~(flag::kNoLead | flag::kInsufficientMargin | flag::kRecurringAlarm);
    alarm_spells_ += alarms != 0 && !alarmed_ ? 1 : 0;
    alarmed_ = alarms != 0;
    Claim((reasons & flag::kRecurringAlarm) == 0 || alarm_spells_ > 1, "an alarm has come back");
    if (readings.another_lead || readings.strays) VoidPromises();
    if (readings.strays || (readings.another_lead && scenario_.change == Change::kUnannounced)) {
      // A fault that raises no alarm of its own lies outside the guarantee.
      const bool own_speed = readings.strays && scenario_.stray == Stray::kSpeed;
      const std::uint32_t own_alarms =
          own_speed ? flag::kResidual : flag::kGapMismatch | flag::kLeadBraking;
      const bool hidden = time_s() < alarms_until_s_ || !judging_ ||
                          (readings.strays && readings.another_lead) || (alarms & own_alarms) == 0;
      if (hidden) return false;
      ExcuseAlarmsFor(kAlarmS + 3 * world_.config().control_period_s +
                      (readings.lead_id != 0 ? 2 * world_.config().max_dropout_s : 0));
      after_stray_ = after_stray_ || readings.strays;
    }
    // So does an override that hides among all that the actuators might have done.
    if (hideable_push_ && (reasons & flag::kOverride) == 0) return false;
    // So does a new config that comes into force more than a period after the latest state.
    if (excused_ && !late_ && (reasons & flag::kLateSample) != 0) return false;
    ++verdict_.samples;
    if (!judging_) return true;
    if (readings.another_lead || !had_lead_) {
      first_sight_ = readings.has_lead && !after_stray_ ? std::optional(world_) : std::nullopt;
    }
    had_lead_ = readings.has_lead;

    CheckClaims(readings, answer, reasons, alarms);
    if (answer.guaranteed() && !margin_.standing) margin_.owed = "h stays above 0 once guaranteed";
    if (answer.collision_free()) gap_.owed = "the gap stays above 0 once collision_free";
    margin_.standing = answer.guaranteed();
    gap_.standing = answer.collision_free();
    verdict_.guaranteed += answer.guaranteed() ? 1 : 0;
    verdict_.only_collision_free += answer.collision_free() && !answer.guaranteed() ? 1 : 0;
    excused_ = false;
    return true;
  }

  void CheckClaims(const World::Readings& readings, const v1::SafeCommand& answer,
                   std::uint32_t reasons, std::uint32_t alarms) {
    Claim(answer.accel_mps2() >= -declared_.max_brake_mps2 &&
              answer.accel_mps2() <= declared_.max_accel_mps2,
          "the command is within the limits");
    Claim(answer.guaranteed() == (reasons == 0), "no guarantee has a reason");
    Claim(answer.collision_free() || !answer.guaranteed(), "guaranteed implies collision_free");
    lost_lead_ = lost_lead_ && readings.state.gap_m == kInfinity;
    // The crash may have taken the latest gap with it.
    if (lost_lead_ && (reasons & flag::kNoLead) != 0) return VoidPromises();
    Claim(((reasons & flag::kNoLead) == 0) == readings.has_lead,
          "a lead is kept through a dropout");
    // An alarm may prolong itself while the tracker finds its way back.
    if (alarms != 0 && time_s() < alarms_until_s_) {
      ExcuseAlarmsFor(1.001 * world_.config().control_period_s);
      return;
    }
    Claim((alarms & ~(excused_ ? flag::kOverride : 0)) == 0, "an alarm means a broken assumption");
    if (!excused_) {
      Claim(answer.guaranteed() || !margin_.standing, "a guarantee is not withdrawn");
      Claim(answer.collision_free() || !gap_.standing, "collision_free is not withdrawn");
    }
    const v1::Diagnostics& said = answer.diagnostics();
    const double error =
        declared_.time_headway_s * world_.truck().road - said.disturbance_estimate_mps();
    Claim(std::abs(error) <= said.observer_error_bound_mps() + kIntegration, "|e| <= E");
    if (!readings.has_lead) return;
    const LeadTrack<> lead = service_.Track();
    Claim(lead.gap_low_m <= world_.gap() + kIntegration, "the lead is no nearer than its bound");
    Claim(lead.speed_low_mps <= world_.lead().speed + kIntegration,
          "the lead is no slower than its bound");
  }

  // The fallback shows as a fault when it acts. It breaks no promise, being full braking.
  void ExcuseFallback() {
    const Config& real = world_.config();
    const double acts_s =
        real.delay_s + real.delay_tolerance_s + world_.settling_s() + 3 * real.control_period_s;
    ExcuseAlarmsFor(acts_s + kAlarmS);
    fallback_until_s_ = alarms_until_s_;
  }

  void TakePassage(const World::Passage& passage) {
    excused_ = passage.overridden || passage.late;
    late_ = passage.late;
    const Config& real = world_.config();
    if (passage.overridden && std::min(real.min_brake_share, real.min_engine_share) < 1) {
      // A share that varies can hide an override, which then shows as another fault.
      ExcuseAlarmsFor(kAlarmS);
    }
    if (passage.late) ExcuseFallback();
    excused_ = excused_ || time_s() < fallback_until_s_;
    if (passage.pushed) VoidPromises();
    const bool vague = real.delay_tolerance_s > 0 || !IsUnset(real.max_jerk_mps3) ||
                       !IsUnset(real.max_power_w_per_kg) ||
                       (world_.stepped() && real.delay_s + real.actuator_lag_s > 0);
    hideable_push_ = passage.pushed && passage.overridden && vague;
    if (margin_.owed != nullptr) {
      verdict_.lowest_promised_margin_m =
          std::min(verdict_.lowest_promised_margin_m, passage.lowest_margin_m);
      Claim(passage.lowest_margin_m >= -kToleranceM, margin_.owed, true);
    } else if (gap_.owed != nullptr) {
      verdict_.lowest_promised_gap_m =
          std::min(verdict_.lowest_promised_gap_m, passage.lowest_gap_m);
      Claim(passage.lowest_gap_m >= -kToleranceM, gap_.owed, true);
    }
    if (first_sight_ && passage.lowest_gap_m < -kToleranceM) {
      Claim(CollidesUnderFullBraking(*first_sight_),
            "no collision that full braking from first sight would have avoided", true);
      first_sight_.reset();
    }
  }

  // Whether that world, just read, would have collided by now.
  bool CollidesUnderFullBraking(World world) const {
    while (world.truck().time < time_s()) {
      if (world.Advance(-world.config().max_brake_mps2).lowest_gap_m < 0) return true;
      world.Read();
    }
    return false;
  }

  void Print(const World::Readings& readings, const v1::SafeCommand& answer) const {
    const LeadTrack<> lead = service_.Track();
    const v1::Diagnostics& said = answer.diagnostics();
    absl::PrintF(
        "t %.4f  h %.4f  gap %.3f read %.3f in [%.3f, %.3f]  v %.3f read %.3f  lead %.3f in [%.3f, "
        "%.3f]  u %.3f applied %.3f  b %.3f in %.3f ± %.3f  %s %s%s",
        time_s(), world_.margin(), world_.gap(), readings.state.gap_m, lead.gap_low_m,
        lead.gap_high_m, world_.truck().speed, readings.state.speed_mps, world_.lead().speed,
        lead.speed_low_mps, lead.speed_high_mps, answer.accel_mps2(),
        readings.state.applied_accel_mps2, declared_.time_headway_s * world_.truck().road,
        said.disturbance_estimate_mps(), said.observer_error_bound_mps(),
        v1::Constraint_Name(said.constraint()), answer.collision_free() ? "collision_free" : "",
        readings.strays ? " stray" : "");
    for (const int reason : said.reasons()) absl::PrintF(" %s", v1::Reason_Name(reason));
    absl::PrintF("\n");
  }

  const Scenario& scenario_;
  const TrialOptions& options_;
  World world_;
  Service service_;
  Random random_;
  Config declared_;
  std::vector<Reconfiguration>::const_iterator next_change_;
  double move_s_;
  bool judging_;  // the config is true
  Verdict verdict_;
  Promise margin_;
  Promise gap_;
  std::optional<World> first_sight_;  // of this lead, unless the rules have changed since
  bool had_lead_ = false;
  bool hideable_push_ = false;
  bool alarmed_ = false;
  int alarm_spells_ = 0;
  bool late_ = false;
  bool crashed_ = false;
  bool lost_lead_ = false;
  double fallback_until_s_ = -1;
  bool after_stray_ = false;
  bool excused_ = false;        // the next answer may prove its promises afresh
  double alarms_until_s_ = -1;  // a fault explains any alarm until then
};

}  // namespace

std::vector<std::string_view> HideableParts() {
  std::vector<std::string_view> parts = {"floor", "grace"};
  for (const auto& [part, hide] : kHideable) parts.push_back(part);
  return parts;
}

Verdict RunTrial(const Scenario& scenario, const TrialOptions& options) {
  return Trial(scenario, options).Run();
}

}  // namespace safegap::falsifier
