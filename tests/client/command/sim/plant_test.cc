// The plant against solutions in closed form.

#include "client/command/sim/plant.h"

#include <cmath>

#include "gtest/gtest.h"

namespace safegap::sim {
namespace {

drive::Drive Slope(double grade) {
  return drive::Drive::Create("", {{0, 10, grade}, {1, 10, grade}}).value();
}

Plant Frictionless() {
  return {.max_accel_mps2 = 1.5, .max_brake_mps2 = 5, .brake_share = 1, .engine_share = 1};
}

void AdvanceFinely(Truck& truck, double from_s, double to_s) {
  const int steps = static_cast<int>(std::lround((to_s - from_s) / 0.01));
  for (int step = 1; step <= steps; ++step) truck.AdvanceTo(from_s + 0.01 * step);
}

TEST(Plant, CoastingDownAHillFollowsTheHyperbolicTangent) {
  Plant plant = Frictionless();
  plant.drag_per_m = 0.000428;
  plant.rolling_resistance = 0.006;
  const drive::Drive road = Slope(-0.06);
  Truck truck(plant, road, 0, 0);
  truck.Command(0);
  AdvanceFinely(truck, 0, 60);

  const double angle = std::atan(-0.06);
  const double pull = -9.81 * (std::sin(angle) + 0.006 * std::cos(angle));
  const double phase = 60 * std::sqrt(pull * plant.drag_per_m);
  EXPECT_NEAR(truck.speed_mps(), std::sqrt(pull / plant.drag_per_m) * std::tanh(phase), 1e-6);
  EXPECT_NEAR(truck.position_m(), std::log(std::cosh(phase)) / plant.drag_per_m, 1e-4);
}

TEST(Plant, AJerkLimitRampsUntilTheLagIsSlower) {
  Plant plant = Frictionless();
  plant.max_jerk_mps3 = 2;
  plant.actuator_lag_s = 0.5;
  const drive::Drive road = Slope(0);
  Truck truck(plant, road, 0, 40);
  truck.Command(-5);
  AdvanceFinely(truck, 0, 2);
  EXPECT_NEAR(truck.speed_mps(), 36, 1e-9);
  EXPECT_NEAR(truck.position_m(), 80 - 8.0 / 3, 1e-9);
  AdvanceFinely(truck, 2, 3);
  EXPECT_NEAR(truck.speed_mps(), 31 + 0.5 * (1 - std::exp(-2)), 1e-9);
}

TEST(Plant, AtFullPowerTheKineticEnergyGrowsEvenly) {
  Plant plant = Frictionless();
  plant.max_power_w_per_kg = 16;
  const drive::Drive road = Slope(0);
  Truck truck(plant, road, 0, 20);
  truck.Command(1.5);
  AdvanceFinely(truck, 0, 10);
  EXPECT_NEAR(truck.speed_mps(), std::sqrt(400 + 2 * 16 * 10), 2e-3);
}

TEST(Plant, AnEulerStepMovesByTheOldSpeedOrByTheNew) {
  Plant plant = Frictionless();
  plant.net_acceleration = true;
  const drive::Drive road = Slope(0.05);
  for (const auto& [integrator, distance_m] :
       {std::pair(v1::INTEGRATOR_FORWARD_EULER, 12 + 7 + 2),
        std::pair(v1::INTEGRATOR_SEMI_IMPLICIT_EULER, 7 + 2)}) {
    plant.integrator = integrator;
    Truck truck(plant, road, 0, 12);
    truck.Command(-5);
    for (int step = 1; step <= 4; ++step) truck.AdvanceTo(step);
    EXPECT_EQ(truck.position_m(), distance_m);
    EXPECT_EQ(truck.speed_mps(), 0);
  }
}

TEST(Plant, ACommandActsAfterADelayOfAnyLength) {
  Plant plant = Frictionless();
  plant.delay_s = 0.3333;
  const drive::Drive road = Slope(0);
  Truck truck(plant, road, 0, 20);
  truck.Command(-2);
  AdvanceFinely(truck, 0, 1);
  EXPECT_NEAR(truck.speed_mps(), 20 - 2 * 0.6667, 1e-12);
  EXPECT_NEAR(truck.position_m(), 20 - 0.6667 * 0.6667, 1e-12);
}

TEST(Plant, TheActuatorsLagExponentially) {
  const drive::Drive road = Slope(0);
  for (const double lag_s : {0.001, 0.5}) {
    Plant plant = Frictionless();
    plant.actuator_lag_s = lag_s;
    Truck truck(plant, road, 0, 10);
    truck.Command(1);
    AdvanceFinely(truck, 0, 1);
    const double gained_mps = 1 - lag_s * (1 - std::exp(-1 / lag_s));
    EXPECT_NEAR(truck.speed_mps(), 10 + gained_mps, 1e-12);
    EXPECT_NEAR(truck.position_m(), 10.5 - lag_s * gained_mps, 1e-12);
  }
}

TEST(Plant, BrakesAndEngineDeliverTheirShareOfALimitedCommand) {
  Plant plant = Frictionless();
  plant.brake_share = 0.6;
  plant.engine_share = 0.8;
  const drive::Drive road = Slope(0);
  Truck truck(plant, road, 0, 20);
  truck.Command(-100);
  AdvanceFinely(truck, 0, 1);
  EXPECT_NEAR(truck.speed_mps(), 17, 1e-12);
  truck.Command(100);
  AdvanceFinely(truck, 1, 2);
  EXPECT_NEAR(truck.speed_mps(), 18.2, 1e-12);
}

TEST(Plant, ATruckStopsInItsBrakingDistanceAndDoesNotRollBack) {
  const drive::Drive road = Slope(0.05);
  Truck truck(Frictionless(), road, 0, 10);
  truck.Command(-3);
  AdvanceFinely(truck, 0, 10);
  EXPECT_EQ(truck.speed_mps(), 0);
  EXPECT_NEAR(truck.position_m(), 50 / (3 + 9.81 * std::sin(std::atan(0.05))), 1e-9);
}

}  // namespace
}  // namespace safegap::sim
