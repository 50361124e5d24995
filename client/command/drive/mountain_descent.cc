#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

#include "client/command/drive/drive.h"

namespace safegap::drive {
namespace {

// The lead changes speed at this rate, and keeps the new speed until the next manoeuvre.
struct Manoeuvre {
  double start_s;
  double speed_mps;
  double rate_mps2;
};

constexpr std::array<Manoeuvre, 8> kManoeuvres = {{{2, 22, 0.8},
                                                   {70, 25, 0.5},
                                                   {110, 10, 4},
                                                   {125, 24, 1},
                                                   {175, 0, 5.5},
                                                   {200, 20, 1},
                                                   {250, 12, 3},
                                                   {265, 20, 0.6}}};
constexpr double kDescentDurationS = 300;
constexpr double kDescentStepS = 0.5;

// From 0 to 1 as the distance goes from `from_m` to `to_m`, with no kink at either end.
double Blend(double distance_m, double from_m, double to_m) {
  const double x = std::clamp((distance_m - from_m) / (to_m - from_m), 0.0, 1.0);
  return x * x * (3 - 2 * x);
}

// A climb, the pass, an undulating descent and the valley floor.
double MountainGrade(double distance_m) {
  const double climb = Blend(distance_m, 150, 400) - Blend(distance_m, 800, 1100);
  const double descent = Blend(distance_m, 1100, 1400) - Blend(distance_m, 4400, 4800);
  return 0.035 * climb - (0.05 + 0.008 * std::sin(distance_m / 110)) * descent;
}

}  // namespace

Drive MountainDescent() {
  std::vector<DrivePoint> points = {{}};
  double distance_m = 0;
  while (points.back().time_s < kDescentDurationS) {
    const DrivePoint last = points.back();
    Manoeuvre manoeuvre{};
    for (const Manoeuvre& next : kManoeuvres) {
      if (next.start_s <= last.time_s) manoeuvre = next;
    }
    const double reach_mps = manoeuvre.rate_mps2 * kDescentStepS;
    const double speed_mps =
        std::clamp(manoeuvre.speed_mps, last.speed_mps - reach_mps, last.speed_mps + reach_mps);
    distance_m += DistanceBetween(last, {last.time_s + kDescentStepS, speed_mps});
    points.push_back({last.time_s + kDescentStepS, speed_mps, MountainGrade(distance_m)});
  }
  return *Drive::Create("mountain descent", std::move(points));
}

}  // namespace safegap::drive
