#include "tests/server/falsifier/world.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace safegap::falsifier {

World::World(const Scenario& scenario, bool keeps_grace)
    : scenario_(&scenario),
      keeps_grace_(keeps_grace),
      config_(scenario.config),
      random_(scenario.seed),
      sensing_(scenario.seed + 1) {
  lead() = {
      .motion = {}, .id = scenario.named ? 1 : 0, .exists = true, .attack_s = scenario.attack_s};
  truck_.brake_share = config_.min_brake_share;
  Become(config_);
  truck_.speed = scenario.speed_mps;
  truck_.road = std::lerp(road_low_, road_high_, scenario.road_share);
  truck_.input = truck_.actuator = scenario.earlier_accel_mps2;
  Place(kLead, scenario.margin_m, scenario.lead_speed_mps);
}

Config World::Reachable(Config config) const {
  const double rolling = config.rolling_resistance;
  if (config.max_grade < config_.max_grade &&
      (truck_.road < testing::Resistance(-config.max_grade, rolling) ||
       truck_.road > testing::Resistance(config.max_grade, rolling))) {
    config.max_grade = config_.max_grade;
    const double pull = config.accel_tolerance_mps2 +
                        std::max(-testing::Resistance(-config.max_grade, rolling), 0.0);
    config.max_brake_mps2 = std::max(config.max_brake_mps2, (pull + 0.5) / config.min_brake_share);
  }
  return config;
}

void World::Become(const Config& config) {
  const Config was = std::exchange(config_, config);
  if (config.delay_s != was.delay_s || config.delay_tolerance_s != was.delay_tolerance_s ||
      config.integrator != was.integrator ||
      (stepped() && config.control_period_s != was.control_period_s)) {
    // The new delay holds for the commands already sent.
    truck_.input = scenario_->earlier_accel_mps2;
    truck_.pending.clear();
    for (const Sent& sent : sent_) Schedule(sent);
  }
  for (Body& body : bodies_) {
    body.grace_until_s += std::min(config.cut_in_grace_s - was.cut_in_grace_s, 0.0);
  }
  grace_changed_ = grace_changed_ || config.cut_in_grace_s != was.cut_in_grace_s;
  had_range_ = had_range_ || !IsUnset(config.sensor_range_m);
  const bool net = config.net_acceleration;
  road_low_ = net ? 0 : testing::Resistance(-config.max_grade, config.rolling_resistance);
  road_high_ = net ? 0 : testing::Resistance(config.max_grade, config.rolling_resistance);
  truck_.road = std::clamp(truck_.road, road_low_, road_high_);
  truck_.drag = net ? 0 : config.drag_per_m;
  truck_.lag = config.actuator_lag_s;
  truck_.jerk = Select(IsUnset(config.max_jerk_mps3), kInfinity, config.max_jerk_mps3);
  truck_.power = Select(IsUnset(config.max_power_w_per_kg), kInfinity, config.max_power_w_per_kg);
  truck_.brake_share = std::max(truck_.brake_share, config.min_brake_share);
  truck_.engine_share = std::max(truck_.engine_share, config.min_engine_share);
}

double World::StandstillGap(const Body& body) const {
  return IsUnset(body.standstill_gap_m) ? config_.standstill_gap_m : body.standstill_gap_m;
}

double World::margin(int place) const {
  return gap(place) - StandstillGap(bodies_.at(place)) - config_.time_headway_s * truck_.speed;
}

double World::settling_s() const {
  const bool gradual = truck_.lag > 0 || truck_.jerk < kInfinity;
  return 15 * (truck_.lag + (stepped() && gradual ? config_.control_period_s : 0)) +
         (config_.max_accel_mps2 + config_.max_brake_mps2) / truck_.jerk;
}

double World::Noisy(double unsafe_error) {
  switch (scenario_->noise) {
    case Noise::kFlipsAtAttack:
      return truck_.time + scenario_->road_lead_s < scenario_->attack_s ? -unsafe_error
                                                                        : unsafe_error;
    case Noise::kAlternating:
      return sample_ % 2 == 0 ? unsafe_error : -unsafe_error;
    case Noise::kUniform:
      return unsafe_error * sensing_.Between(-1, 1);
    default:
      return unsafe_error;
  }
}

double World::NominalAccel() {
  switch (scenario_->nominal) {
    case Nominal::kAbsent:
      return kInfinity;
    case Nominal::kBangBang:
      return std::fmod(truck_.time / scenario_->nominal_period_s, 1) < 0.8 ? 100 : -100;
    case Nominal::kRandom:
      return random_.Between(-config_.max_brake_mps2, 6 * config_.max_accel_mps2);
    default:
      return 100;
  }
}

World::Readings World::Read() {
  Readings r;
  r.another_lead = ChangeLead();
  ArrangeObstacles(r);
  // In Unix time this is rounded, and the readings are not.
  r.state.time_s = scenario_->time_origin_s + truck_.time;
  r.state.speed_mps = truck_.speed + Noisy(-config_.speed_noise_mps);
  for (int place = 0; place < kPlaces; ++place) Sight(place, r);
  r.state.nominal_accel_mps2 = NominalAccel();
  r.state.applied_accel_mps2 = applied_;

  if (random_.Unit() >= scenario_->lead_speed_loss) {
    in_transit_.push_back({r.state.time_s, speed() + Noisy(config_.lead_speed_noise_mps)});
  }
  while (!in_transit_.empty() &&
         in_transit_.front().time_s + scenario_->lead_speed_latency_s <= r.state.time_s) {
    r.lead_speed = in_transit_.front();
    in_transit_.pop_front();
  }
  AddStray(r);
  r.state.gap_m = r.ahead[kLead].gap_m;
  return r;
}

double World::NextPeriod() {
  const double period = config_.control_period_s;
  if (stepped()) return period;
  switch (scenario_->timing) {
    case Timing::kUneven:
      return period * random_.Between(0.2, 1);
    case Timing::kShortAndLong:
      return random_.Unit() < 0.5 ? std::max(0.02 * period, 5e-4) : period + 9e-6;
    default:
      return period;
  }
}

void World::Wander() {
  next_whim_s_ = truck_.time + random_.Between(0.02, 2);
  const double brake = config_.lead_max_brake_mps2;
  for (Body& body : bodies_) {
    if (scenario_->cruise == Cruise::kWandering) body.whim_mps2 = random_.Between(-0.2 * brake, 1);
    if (scenario_->cruise == Cruise::kStopAndGo) {
      body.whim_mps2 = random_.Unit() < 0.6 ? -brake : config_.lead_max_accel_mps2;
    }
  }
  if (scenario_->road_wanders) road_whim_ = random_.Unit() < 0.5 ? -1 : 1;
  gust_whim_ = random_.Unit() < 0.5 ? -1 : 1;
  if (scenario_->shares_wander) {
    truck_.brake_share = random_.Unit() < 0.5 ? 1 : config_.min_brake_share;
    truck_.engine_share = random_.Unit() < 0.5 ? 1 : config_.min_engine_share;
  }
}

double World::ActuatorInput(bool overridden) const {
  const auto limited = [&](double accel) {
    return std::clamp(accel, -config_.max_brake_mps2, config_.max_accel_mps2);
  };
  const double commanded = scenario_->cuts_to_limits ? limited(truck_.input) : truck_.input;
  if (!overridden) return commanded;
  const double driver = limited(scenario_->override_mps2);
  return scenario_->override_only_brakes ? std::min(commanded, driver) : driver;
}

double World::Gust() const {
  if (scenario_->gusts == Gusts::kRandom) return gust_whim_;
  const bool turned = truck_.time + scenario_->road_lead_s >= scenario_->attack_s;
  return turned || scenario_->gusts == Gusts::kFromBehind ? 1 : -1;
}

void World::Send(double time_s, double command) {
  double lateness = random_.Between(-1, 1);
  if (scenario_->jitter == Jitter::kLate) lateness = 1;
  if (scenario_->jitter == Jitter::kEarly) lateness = -1;
  if (scenario_->jitter == Jitter::kBrakesLate) {
    lateness = sent_.empty() || command < sent_.back().accel_mps2 ? 1 : -1;
  }
  Schedule(sent_.emplace_back(Sent{time_s, command, lateness}));
}

void World::Schedule(const Sent& sent) {
  double delay_s = std::max(config_.delay_s + sent.lateness * config_.delay_tolerance_s, 0.0);
  if (stepped()) {
    const double steps = delay_s / config_.control_period_s;
    delay_s = config_.control_period_s * (scenario_->rounds_delay_down ? std::floor(steps + 1e-7)
                                                                       : std::ceil(steps - 1e-7)) -
              1e-10;
  }
  // The queue keeps the commands in order.
  truck_.pending.push_back({sent.time_s + delay_s, sent.accel_mps2});
}

void World::Move(double end_s, bool overridden, Passage& passage) {
  if (truck_.time >= next_whim_s_) Wander();
  for (const Body& body : bodies_) {
    const bool grace_ends = truck_.time + 1e-9 < body.grace_until_s && body.grace_until_s < end_s;
    if (grace_ends) end_s = body.grace_until_s + 1e-12;
  }
  double step = truck_.NextStep(end_s);
  if (stepped()) step = config_.control_period_s;
  const bool falls = truck_.time + scenario_->road_lead_s >= scenario_->attack_s;
  const double road_rate = config_.disturbance_rate_bound_mps2 / config_.time_headway_s;
  const double road =
      std::clamp(truck_.road + (falls ? -1 : road_whim_) * road_rate * step, road_low_, road_high_);
  truck_.push = Gust() * config_.accel_tolerance_mps2;
  const double input = ActuatorInput(overridden);
  passage.pushed = passage.pushed || input > ActuatorInput(false);
  testing::EulerRule rule = scenario_->euler;
  rule.by_new_speed = config_.integrator == Integrator::kSemiImplicitEuler;
  const auto move = [&](testing::Truck& truck) {
    stepped() ? truck.Step(step, road, rule) : truck.Move(step, road);
  };
  if (truck_.jerk < kInfinity && (overridden || undriven_mps2_)) {
    testing::Truck undriven{.lag = truck_.lag,
                            .jerk = truck_.jerk,
                            .input = ActuatorInput(false),
                            .actuator = undriven_mps2_.value_or(truck_.actuator),
                            .pending = {}};
    move(undriven);
    undriven_mps2_ = undriven.actuator;
  }
  for (Body& body : bodies_) {
    if (!body.exists) continue;
    stepped() ? body.motion.Step(AccelOf(body), step, rule.by_new_speed)
              : body.motion.Move(AccelOf(body), step);
  }
  const double commanded = std::exchange(truck_.input, input);
  move(truck_);
  truck_.input = commanded;
  if (undriven_mps2_ &&
      (truck_.jerk == kInfinity || std::abs(*undriven_mps2_ - truck_.actuator) < 1e-6)) {
    undriven_mps2_.reset();
  }
  NoteLowest(passage);
}

void World::NoteLowest(Passage& passage) const {
  for (int place = 0; place < kPlaces; ++place) {
    if (!bodies_.at(place).exists) continue;
    passage.lowest_margin_m.at(place) = std::min(passage.lowest_margin_m.at(place), margin(place));
    passage.lowest_gap_m.at(place) = std::min(passage.lowest_gap_m.at(place), gap(place));
  }
}

World::Passage World::Advance(double command) {
  const double start_s = truck_.time;
  const double period_s = config_.control_period_s;
  Send(start_s, command);
  double end_s = start_s + NextPeriod();
  const bool late = !had_outage_ && start_s >= scenario_->outage_s;
  const bool elsewhere = late && scenario_->outage_is_elsewhere;
  if (late) {
    had_outage_ = true;
    Send(end_s, elsewhere ? config_.max_accel_mps2 : -config_.max_brake_mps2);
    const double length_s = scenario_->outage_length_s;
    end_s = start_s + (stepped() ? period_s * std::ceil(length_s / period_s) : length_s);
  }
  previous_s_ = start_s;
  const double overridden_s = start_s - scenario_->override_s;
  const bool driven = overridden_s >= 0 && overridden_s < scenario_->override_length_s;
  if (driven) override_fades_s_ = end_s + settling_s();
  Passage passage{.overridden = start_s < override_fades_s_ || undriven_mps2_.has_value(),
                  .late = late,
                  .pushed = elsewhere};
  passage.lowest_margin_m.fill(kInfinity);
  passage.lowest_gap_m.fill(kInfinity);
  NoteLowest(passage);
  truck_.impulse = 0;
  double reported_from_s = start_s;
  while (truck_.time < end_s - (stepped() ? 0.5 * period_s : 1e-13)) {
    // The applied u is the mean since the last state that the other server saw.
    if (elsewhere && truck_.time < end_s - period_s) {
      reported_from_s = truck_.time;
      truck_.impulse = 0;
    }
    Move(end_s, driven, passage);
  }
  truck_.time = end_s;
  const bool reports = scenario_->reports_applied || passage.overridden;
  applied_ = reports ? truck_.impulse / (end_s - reported_from_s) : kUnset;
  ++sample_;
  return passage;
}

}  // namespace safegap::falsifier
