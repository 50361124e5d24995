#include "client/command/r157/grids.h"

#include <algorithm>
#include <cmath>

namespace safegap::r157 {
namespace {

constexpr double kGravityMps2 = 9.81;
constexpr double kFirstClearanceM = 1.6;
// A car that cuts in has reached its sideways speed at this rate.
constexpr double kSidewaysMps2 = 1.5;
constexpr double kLongestSwerveM = 4;

double FromKmh(int kmh) { return kmh / 3.6; }

void AddCutIns(int kmh, int other_step_kmh, int longest_m, int step_m, std::vector<Case>& cases) {
  for (int other_kmh = 10; other_kmh < kmh; other_kmh += other_step_kmh) {
    for (int gap_m = 1; gap_m <= longest_m; gap_m += step_m) {
      for (int tenths = 0; tenths <= 17; ++tenths) {
        cases.push_back({.family = Family::kCutIn,
                         .speed_mps = FromKmh(kmh),
                         .other_speed_mps = FromKmh(other_kmh),
                         .distance_m = static_cast<double>(gap_m),
                         .sideways_mps = 0.1 * tenths});
      }
    }
  }
}

bool LeadClears(const Case& scenario) {
  const Car standing = StandingCar(scenario);
  for (int step = 1; step <= kSteps; ++step) {
    const Car lead = OtherCar(scenario, step);
    if (lead.clearance_m < 0 && Overlaps(lead.rear_m + kCarLengthM, standing)) return false;
  }
  return true;
}

void AddCutOuts(int kmh, std::vector<Case>& cases) {
  for (int distance_m = 2; distance_m <= 147; distance_m += 5) {
    for (int tenths = 1; tenths <= 29; tenths += 2) {
      const Case scenario{.family = Family::kCutOut,
                          .speed_mps = FromKmh(kmh),
                          .other_speed_mps = FromKmh(kmh),
                          .distance_m = static_cast<double>(distance_m),
                          .sideways_mps = 0.1 * tenths};
      if (LeadClears(scenario)) cases.push_back(scenario);
    }
  }
}

Car CuttingIn(const Case& scenario, double time_s) {
  const double full_mps = scenario.sideways_mps;
  const double closing_mps = std::clamp(full_mps + kSidewaysMps2 * time_s, 0.0, full_mps);
  const double yet_to_ramp_m =
      (full_mps * full_mps - closing_mps * closing_mps) / (2 * kSidewaysMps2);
  const double clearance_m = kFirstClearanceM + yet_to_ramp_m - full_mps * std::max(time_s, 0.0);
  return {.rear_m = scenario.other_speed_mps * time_s,
          .speed_mps = scenario.other_speed_mps,
          .clearance_m = std::max(clearance_m, -kCarWidthM),
          .closing_mps = clearance_m > -kCarWidthM ? closing_mps : 0};
}

Car Swerving(const Case& scenario, double time_s) {
  const double swerve_m = scenario.sideways_mps * std::max(time_s, 0.0);
  return {.rear_m = scenario.other_speed_mps * time_s,
          .speed_mps = scenario.other_speed_mps,
          .clearance_m = std::min(swerve_m, kLongestSwerveM) - kCarWidthM,
          .closing_mps = time_s > 0 && swerve_m < kLongestSwerveM ? -scenario.sideways_mps : 0};
}

// Each step moves it by the speed at that step's end.
Car Braking(const Case& scenario, int step) {
  const double first_mps = scenario.other_speed_mps;
  const double loss_mps = scenario.brake_mps2 * kStepS;
  const double moving = std::min<double>(step, std::floor(first_mps / loss_mps));
  const double braking = std::max(moving, 0.0);
  return {.rear_m = kStepS * (first_mps * moving - 0.5 * loss_mps * braking * (braking + 1)),
          .speed_mps = std::clamp(first_mps - loss_mps * step, 0.0, first_mps),
          .clearance_m = -kCarWidthM,
          .closing_mps = 0};
}

}  // namespace

std::vector<Case> Grid(Family family) {
  std::vector<Case> cases;
  switch (family) {
    case Family::kCutIn:
      for (int kmh = 10; kmh <= 60; kmh += 10) AddCutIns(kmh, 10, 59, 1, cases);
      for (int kmh = 70; kmh <= 130; kmh += 20) AddCutIns(kmh, 30, 119, 2, cases);
      break;
    case Family::kCutOut:
      for (int kmh = 10; kmh <= 130; kmh += 10) AddCutOuts(kmh, cases);
      break;
    case Family::kLeadBrakes:
      for (int kmh = 12; kmh <= 128; kmh += 2) {
        for (int twentieths = 1; twentieths <= 19; ++twentieths) {
          cases.push_back({.family = family,
                           .speed_mps = FromKmh(kmh),
                           .other_speed_mps = FromKmh(kmh),
                           .brake_mps2 = kGravityMps2 * twentieths / 20});
        }
      }
  }
  return cases;
}

Car OtherCar(const Case& scenario, int step) {
  if (scenario.family == Family::kLeadBrakes) return Braking(scenario, step);
  return (scenario.family == Family::kCutIn ? CuttingIn : Swerving)(scenario, kStepS * step);
}

Car StandingCar(const Case& scenario) {
  // The Centre's code leaves this car longer, about the same middle.
  constexpr double kLengthM = 5;
  return {.rear_m = kCarLengthM + scenario.distance_m - 0.5 * (kLengthM - kCarLengthM),
          .length_m = kLengthM,
          .speed_mps = 0,
          .clearance_m = -kCarWidthM,
          .closing_mps = 0};
}

}  // namespace safegap::r157
