// The part of a World that is ahead of the truck: how it comes, goes and moves, and what is read of
// it.

#include <algorithm>
#include <cmath>
#include <utility>

#include "tests/server/falsifier/world.h"

namespace safegap::falsifier {

void World::Place(int place, double margin_m, double speed_mps) {
  testing::Lead& motion = bodies_.at(place).motion;
  motion.position += margin_m - margin(place);
  motion.speed = speed_mps;
}

bool World::ChangeLead() {
  if (changed_ || scenario_->change == Change::kNone || truck_.time < scenario_->change_s)
    return false;
  double margin_m = scenario_->new_margin_m;
  if (scenario_->change == Change::kUnannounced) {
    // The guarantee covers a silent change that the old lead's bounds cannot explain.
    const double unexplained = 5 + 4 * config_.gap_noise_m + 60 * config_.control_period_s;
    if (sample_ < 3 || truck_.time < 2) return false;
    if (std::abs(margin_m - margin()) < unexplained) margin_m = margin() - unexplained;
  } else if (scenario_->change == Change::kAnnounced) {
    ++lead().id;
    in_transit_.clear();
  } else {
    lead_returns_s_ = truck_.time + random_.Between(1e-3, 1);
    if (lead().id != 0) {
      ++lead().id;
      in_transit_.clear();
    }
  }
  uncovered_ = margin_m > margin() && lead_returns_s_ == 0;
  Place(kLead, margin_m, scenario_->new_lead_speed_mps);
  lead().stands = false;
  lead().gap_read_s = -kInfinity;
  return changed_ = true;
}

void World::ArrangeObstacles(Readings& r) {
  for (int place = 1; place < kPlaces; ++place) {
    const ObstaclePlan& plan = scenario_->obstacles.at(place - 1);
    Body& body = bodies_.at(place);
    const bool exists = truck_.time >= plan.appears_s && truck_.time < plan.leaves_s;
    if (exists && !body.exists) {
      body = {.motion = {}, .id = 100 * place, .stands = plan.stands, .attack_s = plan.attack_s};
      Place(place, plan.margin_m, plan.speed_mps);
    }
    body.exists = exists;
    for (int turn = 0; turn < 2; ++turn) {
      const bool due = exists && truck_.time >= plan.swaps_s.at(turn) && scenario_->named;
      const bool busy = r.another_lead || r.swapped != kLead || truck_.time < lead_returns_s_;
      if (!due || busy || std::exchange(swapped_.at(place - 1).at(turn), true)) continue;
      std::swap(lead(), body);
      in_transit_.clear();
      r.swapped = place;
      r.rearranged = true;
      // One that has not been an obstacle yet cuts in.
      if (!lead().listed) lead().grace_until_s = previous_s_ + config_.cut_in_grace_s;
    }
  }
}

bool World::DropsOut(const Body& body) {
  const bool by_chance = sensing_.Unit() < scenario_->dropout_share;
  if (body.id == 0 || scenario_->dropout_share == 0 ||
      truck_.time - body.gap_read_s > config_.max_dropout_s) {
    return false;
  }
  if (scenario_->dropouts == Dropouts::kRandom) return by_chance;
  return scenario_->dropouts == Dropouts::kLongest || truck_.time >= scenario_->attack_s;
}

void World::Sight(int place, Readings& r) {
  Body& body = bodies_.at(place);
  Sighting& seen = r.ahead.at(place);
  const ObstaclePlan* plan = place == kLead ? nullptr : &scenario_->obstacles.at(place - 1);
  const double standstill_before_m = StandstillGap(body);
  body.standstill_gap_m = kUnset;
  if (plan != nullptr) {
    body.standstill_gap_m = plan->standstill_gap_m.at(truck_.time < plan->respaces_s ? 0 : 1);
  }

  const bool is_there = body.exists && (place != kLead || truck_.time >= lead_returns_s_);
  const bool hidden = gap(place) > config_.sensor_range_m && !scenario_->sees_beyond_range;
  seen.listed = is_there && !hidden;
  seen.beyond_range = is_there && hidden;
  // Toward what is beyond the range, h is promised with the config's standstill gap.
  seen.widened = StandstillGap(body) > standstill_before_m ||
                 (!(body.listed && seen.listed) && StandstillGap(body) > config_.standstill_gap_m);
  r.rearranged = std::exchange(body.listed, seen.listed) != seen.listed || r.rearranged;
  if (!seen.listed) {
    body.gap_read_s = -kInfinity;
    return;
  }
  seen.id = body.id;
  seen.standstill_gap_m = body.standstill_gap_m;
  if (plan != nullptr && sensing_.Unit() >= plan->speed_loss) {
    seen.speed_mps = speed(place) + Noisy(config_.lead_speed_noise_mps);
  }
  if (DropsOut(body)) return;
  seen.gap_m = gap(place) + Noisy(config_.gap_noise_m);
  // A lead that returns or is uncovered was there all along, and has no grace. With a range, the
  // filter may not have seen it leave.
  if (place == kLead && changed_ && body.gap_read_s == -kInfinity && !uncovered_ &&
      (lead_returns_s_ == 0 || grace_changed_ || had_range_)) {
    body.grace_until_s = previous_s_ + config_.cut_in_grace_s;
  }
  body.gap_read_s = truck_.time;
}

void World::AddStray(Readings& r) {
  if (strayed_ || truck_.time < scenario_->stray_s || sample_ == 0) return;
  const auto spoiled = [&](double speed) {
    return std::clamp(speed + scenario_->stray_error, 0.0, kSpeedRange.max);
  };
  const bool of_obstacle = scenario_->stray_is_obstacles && r.ahead[1].listed;
  Sighting& seen = r.ahead.at(of_obstacle ? 1 : kLead);
  if (scenario_->stray == Stray::kGap) seen.gap_m += scenario_->stray_error;
  if (scenario_->stray == Stray::kSpeed) r.state.speed_mps = spoiled(r.state.speed_mps);
  if (scenario_->stray == Stray::kLeadSpeed && of_obstacle) {
    seen.speed_mps = spoiled(seen.speed_mps);
  } else if (scenario_->stray == Stray::kLeadSpeed && r.lead_speed) {
    r.lead_speed->speed_mps = spoiled(r.lead_speed->speed_mps);
  }
  // With no ID, a gap that jumps nearer is a cut-in.
  if (scenario_->stray == Stray::kGap && scenario_->stray_error < 0 && seen.id == 0) {
    lead().grace_until_s = previous_s_ + config_.cut_in_grace_s;
  }
  r.strays = strayed_ = true;
}

double World::AccelOf(const Body& body) const {
  if (body.stands) return 0;
  const double attacked_s = truck_.time - body.attack_s;
  const bool attacks = attacked_s >= 0 && attacked_s < scenario_->attack_length_s;
  // An Euler step is within the grace only if all of it is.
  const double time_s = truck_.time + (stepped() ? config_.control_period_s - 1e-10 : 0);
  const bool graced = keeps_grace_ && time_s < body.grace_until_s;
  const double least = graced ? 0 : -config_.lead_max_brake_mps2;
  const double most = body.motion.speed > 45 ? 0 : config_.lead_max_accel_mps2;
  return attacks ? least : std::clamp(body.whim_mps2, least, most);
}

}  // namespace safegap::falsifier
