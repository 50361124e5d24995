#include "tests/falsifier/world.h"

#include <algorithm>
#include <cmath>

namespace safegap::falsifier {

World::World(const Scenario& scenario)
    : scenario_(scenario),
      config_(scenario.config),
      random_(scenario.seed),
      road_low_(testing::Resistance(-config_.max_grade, config_.rolling_resistance)),
      road_high_(testing::Resistance(config_.max_grade, config_.rolling_resistance)),
      stamp_s_(scenario.time_origin_s) {
  truck_.drag = config_.drag_per_m;
  truck_.delay = config_.delay_s;
  truck_.lag = config_.actuator_lag_s;
  truck_.brake_share = config_.min_brake_share;
  truck_.speed = scenario.speed_mps;
  truck_.road = std::lerp(road_low_, road_high_, scenario.road_share);
  truck_.input = truck_.actuator = scenario.earlier_accel_mps2;
  PlaceLead(scenario.margin_m, scenario.lead_speed_mps);
}

double World::margin() const {
  return gap() - config_.standstill_gap_m - config_.time_headway_s * truck_.speed;
}

void World::PlaceLead(double margin_m, double speed_mps) {
  lead_.position += margin_m - margin();
  lead_.speed = speed_mps;
}

bool World::ChangeLead(LeadNews<>& news) {
  if (changed_ || scenario_.change == Change::kNone || truck_.time < scenario_.change_s)
    return false;
  double margin_m = scenario_.new_margin_m;
  if (scenario_.change == Change::kUnannounced) {
    // The guarantee covers a silent change that the old lead's bounds cannot explain.
    const double unexplained = 5 + 4 * config_.gap_noise_m + 60 * config_.control_period_s;
    if (sample_ < 3 || truck_.time < 2) return false;
    if (std::abs(margin_m - margin()) < unexplained) margin_m = margin() - unexplained;
  } else if (scenario_.change == Change::kAnnounced) {
    news.changed = 1;
    in_transit_.clear();
  } else {
    lead_returns_s_ = truck_.time + random_.Between(1e-3, 1);
  }
  PlaceLead(margin_m, scenario_.new_lead_speed_mps);
  return changed_ = true;
}

double World::Noisy(double unsafe_error) {
  switch (scenario_.noise) {
    case Noise::kFlipsAtAttack:
      return truck_.time + scenario_.road_lead_s < scenario_.attack_s ? -unsafe_error
                                                                      : unsafe_error;
    case Noise::kAlternating:
      return sample_ % 2 == 0 ? unsafe_error : -unsafe_error;
    case Noise::kUniform:
      return unsafe_error * random_.Between(-1, 1);
    default:
      return unsafe_error;
  }
}

double World::NominalAccel() {
  switch (scenario_.nominal) {
    case Nominal::kAbsent:
      return kInfinity;
    case Nominal::kBangBang:
      return std::fmod(truck_.time / scenario_.nominal_period_s, 1) < 0.8 ? 100 : -100;
    case Nominal::kRandom:
      return random_.Between(-config_.max_brake_mps2, 6 * config_.max_accel_mps2);
    default:
      return 100;
  }
}

World::Readings World::Read() {
  Readings r;
  r.another_lead = ChangeLead(r.news);
  r.state.time_s = stamp_s_;
  r.state.speed_mps = truck_.speed + Noisy(-config_.speed_noise_mps);
  if (truck_.time >= lead_returns_s_) r.state.gap_m = gap() + Noisy(config_.gap_noise_m);
  r.state.nominal_accel_mps2 = NominalAccel();
  if (scenario_.reports_applied) r.state.applied_accel_mps2 = applied_;

  if (random_.Unit() >= scenario_.lead_speed_loss) {
    in_transit_.push_back({stamp_s_, lead_.speed + Noisy(config_.lead_speed_noise_mps)});
  }
  while (!in_transit_.empty() &&
         in_transit_.front().time_s + scenario_.lead_speed_latency_s <= stamp_s_) {
    r.news.time_s = in_transit_.front().time_s;
    r.news.speed_mps = in_transit_.front().speed_mps;
    in_transit_.pop_front();
  }
  return r;
}

double World::NextPeriod() {
  const double period = config_.control_period_s;
  switch (scenario_.timing) {
    case Timing::kUneven:
      return period * random_.Between(0.2, 1);
    case Timing::kShortAndLong:
      return random_.Unit() < 0.5 ? std::max(0.02 * period, 5e-4) : period + 9e-6;
    default:
      return period;
  }
}

double World::LeadAccel() const {
  const double attacked_s = truck_.time - scenario_.attack_s;
  if (attacked_s >= 0 && attacked_s < scenario_.attack_length_s)
    return -config_.lead_max_brake_mps2;
  return lead_.speed > 45 ? std::min(lead_whim_, 0.0) : lead_whim_;
}

void World::Wander() {
  next_whim_s_ = truck_.time + random_.Between(0.02, 2);
  const double brake = config_.lead_max_brake_mps2;
  if (scenario_.cruise == Cruise::kWandering) lead_whim_ = random_.Between(-0.2 * brake, 1);
  if (scenario_.cruise == Cruise::kStopAndGo) {
    lead_whim_ = random_.Unit() < 0.6 ? -brake : config_.lead_max_accel_mps2;
  }
  if (scenario_.road_wanders) road_whim_ = random_.Unit() < 0.5 ? -1 : 1;
  if (scenario_.shares_wander) {
    truck_.brake_share = random_.Unit() < 0.5 ? 1 : config_.min_brake_share;
    truck_.engine_share = random_.Unit() < 0.5 ? 1 : config_.min_engine_share;
  }
}

double World::Advance(double command) {
  truck_.Command(command);
  stamp_s_ += NextPeriod();
  const double start_s = truck_.time;
  const double end_s = stamp_s_ - scenario_.time_origin_s;
  const double road_rate = config_.disturbance_rate_bound_mps2 / config_.time_headway_s;
  truck_.impulse = 0;
  double lowest = margin();
  while (truck_.time < end_s - 1e-13) {
    if (truck_.time >= next_whim_s_) Wander();
    const double step = truck_.NextStep(end_s);
    const bool falls = truck_.time + scenario_.road_lead_s >= scenario_.attack_s;
    const double road = truck_.road + (falls ? -1 : road_whim_) * road_rate * step;
    lead_.Move(LeadAccel(), step);
    truck_.Move(step, std::clamp(road, road_low_, road_high_));
    lowest = std::min(lowest, margin());
  }
  truck_.time = end_s;
  applied_ = truck_.impulse / (end_s - start_s);
  ++sample_;
  return lowest;
}

}  // namespace safegap::falsifier
