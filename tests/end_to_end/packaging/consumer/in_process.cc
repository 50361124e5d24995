// Prints the safe command for a truck at 20 m/s that wishes for 1 m/s², at the gap given.

#include <safegap/core/vehicle_filter.h>

#include <cstdio>
#include <cstdlib>

int main(int argc, char** argv) {
  const auto parameters = safegap::Parameters::Create({.policy = safegap::Policy::kCbf});
  if (argc != 2 || !parameters.ok()) return 2;
  safegap::VehicleFilter filter(*parameters);
  const auto answer = filter.Update(
      {.time_s = 0, .speed_mps = 20, .gap_m = std::atof(argv[1]), .nominal_accel_mps2 = 1},
      {.time_s = 0, .speed_mps = 15});
  if (!answer.ok()) return 1;
  std::printf("%.12f\n", answer->accel_mps2);
}
