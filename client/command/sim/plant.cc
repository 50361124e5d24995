#include "client/command/sim/plant.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace safegap::sim {
namespace {

constexpr double kGravityMps2 = 9.81;

#define SAFEGAP_PLANT_FIELD(name, declared_as, min, max) \
  PlantField { #name, #declared_as, &Plant::name, &PlantChanges::name, min, max }

constexpr std::array kPlantFields = {
    SAFEGAP_PLANT_FIELD(drag_per_m, drag_per_m, 0, 0.01),
    SAFEGAP_PLANT_FIELD(rolling_resistance, rolling_resistance, 0, 0.1),
    SAFEGAP_PLANT_FIELD(delay_s, delay_s, 0, 10),
    SAFEGAP_PLANT_FIELD(actuator_lag_s, actuator_lag_s, 0, 10),
    SAFEGAP_PLANT_FIELD(max_accel_mps2, max_accel_mps2, 0, 1e6),
    SAFEGAP_PLANT_FIELD(max_brake_mps2, max_brake_mps2, 0, 1e6),
    SAFEGAP_PLANT_FIELD(brake_share, min_brake_share, 0, 1),
    SAFEGAP_PLANT_FIELD(engine_share, min_engine_share, 0, 1),
    SAFEGAP_PLANT_FIELD(gap_noise_m, gap_noise_m, 0, 100),
    SAFEGAP_PLANT_FIELD(speed_noise_mps, speed_noise_mps, 0, 10),
    SAFEGAP_PLANT_FIELD(lead_speed_noise_mps, lead_speed_noise_mps, 0, 10),
};

#undef SAFEGAP_PLANT_FIELD

}  // namespace

std::span<const PlantField> PlantFields() { return kPlantFields; }

Truck::Truck(const Plant& plant, const drive::Drive& drive, double position_m, double speed_mps)
    : plant_(plant), road_(drive), position_m_(position_m), speed_mps_(speed_mps) {
  const double holding = RoadResistanceAt(position_m) + plant.drag_per_m * speed_mps * speed_mps;
  input_mps2_ = std::clamp(holding, Settled(-plant.max_brake_mps2), Settled(plant.max_accel_mps2));
  delivered_mps2_ = input_mps2_;
}

double Truck::RoadResistanceAt(double position_m) {
  const double grade = road_.GradeAt(position_m);
  const double cosine = 1 / std::sqrt(1 + grade * grade);
  return kGravityMps2 * (grade * cosine + plant_.rolling_resistance * cosine);
}

double Truck::Settled(double command_mps2) const {
  const double limited = std::clamp(command_mps2, -plant_.max_brake_mps2, plant_.max_accel_mps2);
  return limited * (limited < 0 ? plant_.brake_share : plant_.engine_share);
}

void Truck::Command(double accel_mps2) {
  in_flight_.push_back({time_s_ + plant_.delay_s, Settled(accel_mps2)});
}

void Truck::AdvanceTo(double time_s, std::optional<double> override_mps2) {
  while (time_s_ < time_s) {
    while (!in_flight_.empty() && in_flight_.front().time_s <= time_s_ + kSameMomentS) {
      input_mps2_ = in_flight_.front().accel_mps2;
      in_flight_.pop_front();
    }
    const bool arrives = !in_flight_.empty() && in_flight_.front().time_s < time_s - kSameMomentS;
    const double until_s = arrives ? in_flight_.front().time_s : time_s;
    Integrate(until_s - time_s_, override_mps2.value_or(input_mps2_));
    time_s_ = until_s;
  }
}

void Truck::Integrate(double duration_s, double input_mps2) {
  // The actuators' part is exact, however short the lag: the speed and the distance that they add.
  double push_mps = input_mps2 * duration_s;
  double push_m = 0.5 * push_mps * duration_s;
  if (const double lag_s = plant_.actuator_lag_s; lag_s > 0) {
    const double excess_mps2 = delivered_mps2_ - input_mps2;
    const double faded = -std::expm1(-duration_s / lag_s);
    push_mps += excess_mps2 * lag_s * faded;
    push_m += excess_mps2 * lag_s * (duration_s - lag_s * faded);
    delivered_mps2_ -= excess_mps2 * faded;
  }
  effort_mps_ += push_mps;

  // Road and air resist as they do halfway.
  const double road = RoadResistanceAt(position_m_ + 0.5 * speed_mps_ * duration_s);
  const auto resistance = [&](double speed) { return road + plant_.drag_per_m * speed * speed; };
  const double halfway_mps = speed_mps_ + 0.5 * (push_mps - resistance(speed_mps_) * duration_s);
  const double loss_mps = resistance(std::max(halfway_mps, 0.0)) * duration_s;
  const double speed_mps = speed_mps_ + push_mps - loss_mps;
  if (speed_mps >= 0) {
    position_m_ += std::max((speed_mps_ - 0.5 * loss_mps) * duration_s + push_m, 0.0);
    speed_mps_ = speed_mps;
  } else {
    // It stops within the step, and does not roll back.
    position_m_ += 0.5 * speed_mps_ * duration_s * speed_mps_ / (speed_mps_ - speed_mps);
    speed_mps_ = 0;
  }
}

}  // namespace safegap::sim
