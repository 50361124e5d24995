#include "client/command/r157/trial.h"

#include <algorithm>

namespace safegap::r157 {
namespace {

constexpr double kBrakeMps2 = 7.59;
constexpr double kJerkMps3 = 12.65;
// A car that cuts in is the lead from this clearance on, at which its side is on the lane marking.
constexpr double kMarkingM = 0.8;
// The standing car shows once the lead has swerved this far.
constexpr double kUncoveringM = 0.375;
// Before a scenario with a lead, the car starts this far back and wishes to speed up.
constexpr double kRunUpHeadwayS = 2;
constexpr double kRunUpGapM = 20;
constexpr double kRunUpMps2 = 1;

}  // namespace

v1::VehicleConfig CarConfig() {
  v1::VehicleConfig config;
  config.set_preset(v1::PRESET_CAR);
  config.set_net_acceleration(true);
  config.set_integrator(v1::INTEGRATOR_SEMI_IMPLICIT_EULER);
  config.set_control_period_s(kStepS);
  config.set_time_headway_s(2);
  config.set_delay_s(0.75);
  config.set_max_brake_mps2(kBrakeMps2);
  config.set_max_jerk_mps3(kJerkMps3);
  config.set_lead_max_brake_mps2(9.81);
  return config;
}

int Trial::FirstStep(Family family) { return family == Family::kCutIn ? -30 : -600; }

Trial::Trial(const Case& scenario, double horizon_s)
    : case_(scenario),
      horizon_s_(horizon_s),
      step_(FirstStep(scenario.family)),
      speed_mps_(scenario.speed_mps) {
  const double gap_m = scenario.family == Family::kCutIn
                           ? scenario.distance_m
                           : kRunUpGapM + kRunUpHeadwayS * scenario.speed_mps;
  front_m_ = scenario.speed_mps * kStepS * step_ - gap_m;
}

double Trial::nominal_accel_mps2() const {
  return step_ < 0 && case_.family != Family::kCutIn ? kRunUpMps2 : 0;
}

View Trial::Look() const {
  const auto seen = [&](const char* id, const Car& car) -> std::optional<Seen> {
    if (car.rear_m <= front_m_) return std::nullopt;
    return Seen{.id = id, .gap_m = car.rear_m - front_m_, .speed_mps = car.speed_mps};
  };
  const Car other = OtherCar(case_, step_);
  const std::optional<Seen> ahead = seen("other", other);
  if (case_.family == Family::kCutOut && other.clearance_m > kUncoveringM - kCarWidthM) {
    const std::optional<Seen> standing = seen("standing", StandingCar(case_));
    return other.clearance_m < 0 ? View{ahead, standing} : View{standing, std::nullopt};
  }
  if (other.clearance_m <= kMarkingM) return {ahead, std::nullopt};
  return {std::nullopt, other.clearance_m <= horizon_s_ * other.closing_mps ? ahead : std::nullopt};
}

bool Trial::Touches(const Car& car) const { return car.clearance_m < 0 && Overlaps(front_m_, car); }

void Trial::Advance(double command_mps2, bool promised) {
  const double target_mps2 = std::max(in_flight_.front(), -kBrakeMps2);
  std::shift_left(in_flight_.begin(), in_flight_.end(), 1);
  in_flight_.back() = command_mps2;
  accel_mps2_ += std::clamp(target_mps2 - accel_mps2_, -kJerkMps3 * kStepS, kJerkMps3 * kStepS);
  const double speed_mps = std::max(speed_mps_ + accel_mps2_ * kStepS, 0.0);
  if (step_ >= 0 || case_.family == Family::kCutIn) {
    hardest_braking_mps2_ = std::max(hardest_braking_mps2_, (speed_mps_ - speed_mps) / kStepS);
  }
  speed_mps_ = speed_mps;
  front_m_ += speed_mps * kStepS;
  ++step_;
  const bool touches =
      Touches(OtherCar(case_, step_)) ||
      (case_.family == Family::kCutOut && step_ > 0 && Touches(StandingCar(case_)));
  collided_ = collided_ || touches;
  collided_under_promise_ = collided_under_promise_ || (touches && promised);
}

}  // namespace safegap::r157
