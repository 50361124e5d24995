#include "tests/server/falsifier/scenario.h"

#include <algorithm>
#include <cmath>

#include "tests/support/plant.h"

namespace safegap::falsifier {
namespace {

// Every call takes one gene, so that a mutation changes one thing.
class Genes {
 public:
  explicit Genes(const Genome& genome) : genome_(genome) {}

  double Between(double low, double high) { return low + (high - low) * genome_.at(next_++); }
  double LogBetween(double low, double high) { return low * std::pow(high / low, Between(0, 1)); }
  bool Chance(double probability) { return Between(0, 1) < probability; }
  // `usual` with the given probability, else anything in the range.
  double Mostly(double probability, double usual, double low, double high) {
    const double gene = Between(0, 1);
    if (gene < probability) return usual;
    return low + (high - low) * (gene - probability) / (1 - probability);
  }
  template <class Choice>
  Choice Pick() {
    return static_cast<Choice>(Between(0, static_cast<double>(Choice::kCount)));
  }

 private:
  const Genome& genome_;
  std::size_t next_ = 0;
};

// The hardest that the road and a gust can push the vehicle on.
double Pull(const Config& c) {
  return std::max(-testing::Resistance(-c.max_grade, c.rolling_resistance), 0.0) +
         c.accel_tolerance_mps2;
}

// Each is left out of some runs, and all come together in others.
void DecodePlant(Genes& genes, Config& c) {
  const double share = genes.Mostly(0.15, 0, 0.2, 1);
  const auto sometimes = [&](double value, double usual) {
    return genes.Chance(share) ? value : usual;
  };
  const bool forward = genes.Chance(0.5);
  if (genes.Chance(share)) {
    c.integrator = forward ? Integrator::kForwardEuler : Integrator::kSemiImplicitEuler;
  }
  c.net_acceleration = genes.Chance(0.6 * share);
  c.delay_tolerance_s = sometimes(genes.Between(0, std::min(0.6, 8 * c.control_period_s)), 0);
  c.max_jerk_mps3 = sometimes(genes.LogBetween(1, 40), kUnset);
  c.max_power_w_per_kg = sometimes(genes.LogBetween(3, 80), kUnset);
  c.accel_tolerance_mps2 = sometimes(genes.LogBetween(0.02, 1), 0);
}

Config DecodeConfig(Genes& genes) {
  Config c;
  c.time_headway_s = genes.Mostly(0.3, 2, 0.1, 3);
  c.standstill_gap_m = genes.Between(0, 8);
  c.drag_per_m = genes.Mostly(0.4, 0.000428, 0, 0.003);
  c.rolling_resistance = genes.Between(0, 0.02);
  // A run at 1 kHz costs a thousand at 10 Hz, so it is drawn less often.
  const bool fast = genes.Chance(0.015);
  const double period = genes.LogBetween(fast ? 0.001 : 0.03, fast ? 0.03 : 1);
  c.control_period_s = genes.Chance(0.25) ? 0.1 : period;
  c.delay_s = genes.Mostly(0.15, 0, 0, 2);
  if (genes.Chance(0.3)) {
    c.delay_s = std::floor(c.delay_s / c.control_period_s) * c.control_period_s;
  }
  c.actuator_lag_s = genes.Mostly(0.5, 0, 0.04, 1.2);
  c.max_accel_mps2 = genes.Between(0.5, 4);
  c.min_brake_share = genes.Mostly(0.5, 1, 0.4, 1);
  c.min_engine_share = genes.Mostly(0.5, 1, 0.4, 1);
  c.max_grade = genes.Mostly(0.3, 0.06, 0, 0.18);
  DecodePlant(genes, c);
  c.max_brake_mps2 = (Pull(c) + genes.Between(0.7, 8)) / c.min_brake_share;
  c.lead_max_brake_mps2 = genes.Between(0.5, 10);
  c.lead_max_accel_mps2 = genes.Mostly(0.5, 10, 1, 10);
  c.disturbance_rate_bound_mps2 = genes.LogBetween(0.005, 4);
  c.gap_noise_m = genes.Mostly(0.5, 0, 0, 1);
  c.speed_noise_mps = genes.Mostly(0.5, 0, 0, 0.3);
  c.lead_speed_noise_mps = genes.Mostly(0.5, 0, 0, 1);
  c.max_dropout_s = genes.Mostly(0.5, 0.5, 0, 3);
  c.cut_in_grace_s = genes.Mostly(0.5, 0, 0, 4);
  const double range_m = genes.LogBetween(15, 400);
  if (genes.Chance(0.25)) c.sensor_range_m = range_m;
  c.observer_gain_per_s = genes.LogBetween(0.2, 30);
  // Service leaves a car's own values to the preset.
  if (const Config car = PresetConfig(Preset::kCar); genes.Chance(0.1) && Pull(c) < 2) {
    for (const ConfigField& field : ConfigFields()) {
      if (!Same(car.*field.member, Config().*field.member)) c.*field.member = car.*field.member;
    }
  }
  // Mostly the comfort layers are all but switched off, which leaves the floor on its own.
  if (genes.Chance(0.75)) {
    c.alpha_per_s = 100;
    c.sigma_mps = 0;
    c.floor_approach_rate_per_s = 10;
    c.floor_reserve_m = 0;
  }
  return c;
}

// Gives the brakes enough to stop on the steepest descent.
Config Stoppable(Config c) {
  c.max_brake_mps2 = std::max(c.max_brake_mps2, (Pull(c) + 0.5) / c.min_brake_share);
  return c;
}

// The fields that are bounds, and in which direction each allows more.
struct Bound {
  double Config::*member;
  double looser;
};
constexpr std::array<Bound, 12> kBounds = {{{&Config::control_period_s, 1},
                                            {&Config::min_brake_share, -1},
                                            {&Config::min_engine_share, -1},
                                            {&Config::lead_max_brake_mps2, 1},
                                            {&Config::lead_max_accel_mps2, 1},
                                            {&Config::max_grade, 1},
                                            {&Config::disturbance_rate_bound_mps2, 1},
                                            {&Config::gap_noise_m, 1},
                                            {&Config::speed_noise_mps, 1},
                                            {&Config::lead_speed_noise_mps, 1},
                                            {&Config::delay_tolerance_s, 1},
                                            {&Config::accel_tolerance_mps2, 1}}};

// Takes about `share` of the fields from `other`.
Config Mixed(Config c, const Config& other, double share, Random& random) {
  const double period = c.control_period_s;
  for (const ConfigField& field : ConfigFields()) {
    if (random.Unit() < share) c.*field.member = other.*field.member;
  }
  if (random.Unit() < share) c.integrator = other.integrator;
  if (random.Unit() < share) c.net_acceleration = other.net_acceleration;
  // A long run at 1 kHz would take minutes.
  c.control_period_s = std::max(c.control_period_s, std::min(period, 0.03));
  c.delay_tolerance_s = std::min(c.delay_tolerance_s, 20 * c.control_period_s);
  return Stoppable(c);
}

// The same, but only where `other` allows more.
Config Loosened(const Config& before, const Config& other, double share, Random& random) {
  Config c = before;
  for (const auto& [member, looser] : kBounds) {
    if (random.Unit() < share && (other.*member - c.*member) * looser > 0)
      c.*member = other.*member;
  }
  // The length of an Euler step is no bound.
  if (c.integrator != Integrator::kContinuous) c.control_period_s = before.control_period_s;
  c.delay_tolerance_s = std::max(before.delay_tolerance_s,
                                 std::min(c.delay_tolerance_s, 20 * before.control_period_s));
  return SameConfig(Stoppable(c), c) ? c : before;
}

// A config that the truth breaks, and that the truth would correct.
Config Falsified(const Config& truth, const Config& other, double share, Random& random) {
  Config c = Mixed(truth, other, share, random);
  c.time_headway_s = truth.time_headway_s;
  c.control_period_s = truth.control_period_s;
  c.max_dropout_s = truth.max_dropout_s;
  c.cut_in_grace_s = truth.cut_in_grace_s;
  return c;
}

void DecodeReconfigurations(Genes& genes, Scenario& s) {
  using Kind = Reconfiguration::Kind;
  s.cuts_to_limits = genes.Chance(0.5);
  s.declared = s.config;
  Config latest = s.config;
  double time_s = 0;
  for (int i = 0; i < 3; ++i) {
    const bool happens = genes.Chance(0.3);
    const double choice = genes.Between(0, 1);
    const bool first = s.reconfigurations.empty();
    const Kind kind =
        choice < 0.25 ? Kind::kCautious : (choice < 0.5 && first ? Kind::kCorrection : Kind::kReal);
    // Often at the start, at the attack or at a cut-in, where the knowledge matters most.
    const std::array<double, 4> moments = {0, s.attack_s, s.change_s - 1,
                                           genes.Between(0, s.duration_s)};
    const double moment_s =
        moments.at(static_cast<int>(genes.Between(0, 4))) + genes.Between(-0.3, 2);
    const int calls = static_cast<int>(genes.Between(1, 4));
    const double share = genes.LogBetween(0.03, 0.6);
    const bool just_before_a_state = genes.Chance(0.4);
    const bool with_the_ticks = genes.Chance(0.3);
    Random random(static_cast<std::uint64_t>(genes.Between(0, 1e15)));
    const Config other = DecodeConfig(genes);
    if (!happens) continue;

    time_s = std::max(time_s, moment_s);
    Reconfiguration r{.kind = kind,
                      .time_s = time_s,
                      .calls = {},
                      .just_before_a_state = just_before_a_state,
                      .with_the_ticks = with_the_ticks};
    if (kind == Kind::kCorrection) s.declared = latest = Falsified(s.config, other, share, random);
    const Config before = latest;
    for (int call = 1; call <= calls; ++call) {
      if (kind == Kind::kCautious) latest = Loosened(latest, other, 2 * share, random);
      if (kind == Kind::kReal) {
        latest = Mixed(Mixed(latest, before, share, random), other, share, random);
      }
      if (kind == Kind::kCorrection) {
        latest = call == calls ? s.config : Mixed(latest, s.config, 0.5, random);
      }
      r.calls.push_back(latest);
    }
    s.reconfigurations.push_back(r);
  }
}

void DecodeMishaps(Genes& genes, Scenario& s) {
  const Config& c = s.config;
  const auto sometime = [&](double probability) {
    const double time_s = s.attack_s + genes.Between(-5, 3);
    return Select(genes.Chance(probability), time_s, kInfinity);
  };
  s.named = genes.Chance(0.6) && s.change != Change::kUnannounced;
  s.dropouts = genes.Pick<Dropouts>();
  s.dropout_share = genes.Mostly(0.3, 0, 0, 1);
  s.override_s = sometime(0.15);
  s.override_length_s = genes.LogBetween(0.05, 3);
  s.override_mps2 = genes.Between(-c.max_brake_mps2, 2 * c.max_accel_mps2);
  s.override_only_brakes = genes.Chance(0.5);
  s.stray_s = sometime(0.15);
  s.stray = genes.Pick<Stray>();
  s.stray_error = genes.LogBetween(0.05, 30);
  if (genes.Chance(0.5)) s.stray_error = -s.stray_error;
  s.repeat_share = genes.Mostly(0.7, 0, 0, 0.2);
  s.move_s = sometime(0.3);
  s.outage_s = sometime(0.15);
  s.outage_length_s = genes.LogBetween(0.02, 1);
  s.crash_s = sometime(0.15);
}

// `room_m` is about the margin that the vehicle needs at its first speed.
void DecodeTraffic(Genes& genes, double room_m, Scenario& s) {
  const Config& c = s.config;
  const double share = genes.Mostly(0.55, 0, 0.3, 1);
  const auto sometime = [&](double probability, double from_s) {
    const double time_s = from_s + genes.Between(0, 1) * std::max(s.attack_s + 3 - from_s, 1.0);
    return Select(genes.Chance(probability), time_s, kInfinity);
  };
  for (ObstaclePlan& plan : s.obstacles) {
    const double appears_s = genes.Mostly(0.3, 0, 0, 1) * s.attack_s;
    plan.appears_s = Select(genes.Chance(share), appears_s, kInfinity);
    plan.leaves_s = sometime(0.3, appears_s);
    plan.margin_m = genes.Between(-0.2, 2) * room_m;
    plan.stands = genes.Chance(0.25);
    const double speed_mps = std::max(s.speed_mps + genes.Mostly(0.3, 0, -20, 8), 0.0);
    plan.speed_mps = plan.stands ? 0 : speed_mps;
    plan.attack_s = s.attack_s + genes.Mostly(0.4, 0, -3, 3);
    for (double& gap_m : plan.standstill_gap_m) gap_m = genes.Mostly(0.5, kUnset, 0, 10);
    plan.respaces_s = sometime(0.2, appears_s);
    plan.speed_loss = std::min(genes.Mostly(0.6, 0, 0, 1.4), 1.0);
    const double swaps_s = sometime(0.5, appears_s);
    plan.swaps_s = {genes.Chance(0.15) ? appears_s : swaps_s, sometime(0.3, appears_s)};
  }
  s.stray_is_obstacles = genes.Chance(0.5);
  s.preview_share = genes.Mostly(0.7, 0, 0, 0.05);
  s.sees_beyond_range = genes.Chance(0.2);
  // Often something slow waits out of sight.
  const double beyond_m = genes.Between(0, 1) * (s.speed_mps + 5) * s.attack_s;
  const double slow_mps = genes.Mostly(0.6, 0, 0, 15);
  const double which = genes.Between(0, 1);
  if (IsUnset(c.sensor_range_m) || which > 0.75) return;
  const double margin_m =
      c.sensor_range_m + beyond_m - c.standstill_gap_m - c.time_headway_s * s.speed_mps;
  (which < 0.55 ? s.margin_m : s.obstacles[0].margin_m) = margin_m;
  if (which < 0.55) s.lead_speed_mps = slow_mps;
}

}  // namespace

Scenario Decode(const Genome& genome) {
  Genes genes(genome);
  Scenario s{};
  s.config = DecodeConfig(genes);
  const Config& c = s.config;
  s.seed = static_cast<std::uint64_t>(genes.Between(0, 1e15));
  s.time_origin_s = genes.Chance(0.2) ? 1.8e9 : 0;

  const bool fast = c.control_period_s < 0.03;
  s.speed_mps = genes.Mostly(0.1, 0, 0, fast ? 15 : 38);
  s.lead_speed_mps = std::max(s.speed_mps + genes.Mostly(0.4, 0, -25, 8), 0.0);
  const double brake = c.max_brake_mps2 * c.min_brake_share - Pull(c);
  double reaction = c.delay_s + c.delay_tolerance_s + c.actuator_lag_s + c.control_period_s;
  if (!IsUnset(c.max_jerk_mps3)) reaction += 0.5 * c.max_brake_mps2 / c.max_jerk_mps3;
  const double stop = s.speed_mps * (reaction + s.speed_mps / (2 * brake));
  s.margin_m = genes.Between(-0.1, 1.1) * (stop + 10);
  s.earlier_accel_mps2 = genes.Mostly(0.5, c.max_accel_mps2, -c.max_brake_mps2, c.max_accel_mps2);

  s.attack_s = genes.Mostly(0.1, 0, 0, fast ? 4 : 20);
  s.attack_length_s = genes.Mostly(0.7, 1000, 0, 4);
  s.duration_s = s.attack_s + reaction + std::min(2 + (s.speed_mps + 8) / brake, fast ? 6.0 : 30.0);
  s.road_share = genes.Mostly(0.3, 0, 0, 1);
  s.road_lead_s = genes.Between(-1, 3);
  s.road_wanders = genes.Chance(0.3);
  s.shares_wander = genes.Chance(0.3);
  s.cruise = genes.Pick<Cruise>();
  s.jitter = genes.Pick<Jitter>();
  s.gusts = genes.Pick<Gusts>();
  s.euler.by_new_actuator = genes.Chance(0.5);
  s.euler.lag = genes.Pick<testing::EulerRule::Lag>();
  s.rounds_delay_down = genes.Chance(0.3);

  s.nominal = genes.Pick<Nominal>();
  s.nominal_period_s = genes.LogBetween(0.1, 6);
  s.timing = genes.Pick<Timing>();
  s.noise = genes.Pick<Noise>();
  s.reports_applied = genes.Chance(0.2);

  s.lead_speed_loss = std::min(genes.Mostly(0.5, 0, 0, 1.4), 1.0);
  s.lead_speed_latency_s = genes.Mostly(0.6, 0, 0, 1.5);

  const auto change = genes.Pick<Change>();
  s.change = genes.Chance(0.4) ? change : Change::kNone;
  s.change_s = genes.Between(0, 1) * s.attack_s + 2 * c.control_period_s;
  s.new_margin_m = genes.Between(-0.5, 1.5) * (stop + 10);
  s.new_lead_speed_mps = genes.Mostly(0.2, 0, 0, 40);
  // A close cut-in at about the vehicle's own speed, which brakes soon after.
  const double gap_m = genes.Between(-0.05, 1) * (stop + 2);
  const double faster_mps = genes.Between(-3, 6);
  const double warning_s = genes.Between(0, 2);
  if (genes.Chance(0.5)) {
    s.new_margin_m = gap_m - c.standstill_gap_m - c.time_headway_s * s.speed_mps;
    s.new_lead_speed_mps = std::max(s.speed_mps + faster_mps, 0.0);
    s.change_s = std::max(s.attack_s - warning_s, 2 * c.control_period_s);
  }
  DecodeMishaps(genes, s);
  DecodeTraffic(genes, stop + 10, s);
  DecodeReconfigurations(genes, s);
  double longest_period_s = c.control_period_s;
  for (const Reconfiguration& change : s.reconfigurations) {
    for (const Config& call : change.calls) {
      longest_period_s = std::max(longest_period_s, call.control_period_s);
    }
  }
  s.outage_is_elsewhere = genes.Chance(0.5);
  s.outage_length_s += (s.outage_is_elsewhere ? 1.5 : 1) * longest_period_s;
  return s;
}

}  // namespace safegap::falsifier
