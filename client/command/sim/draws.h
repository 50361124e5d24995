// Random numbers that are the same with every standard library.

#ifndef SAFEGAP_CLIENT_COMMAND_SIM_DRAWS_H_
#define SAFEGAP_CLIENT_COMMAND_SIM_DRAWS_H_

#include <cstdint>
#include <random>

namespace safegap::sim {

// What is drawn apart from the sensors' noise, so that one does not change another.
enum class Draws : std::uint32_t { kGapLosses = 1, kDelays, kGusts };

inline std::minstd_rand Seeded(std::uint32_t seed, int vehicle, Draws draws) {
  std::seed_seq seeds{seed, static_cast<std::uint32_t>(vehicle), static_cast<std::uint32_t>(draws)};
  return std::minstd_rand(seeds);
}

// Uniform from 0 up to, but not including, 1.
inline double Draw(std::minstd_rand& random) {
  return static_cast<double>(random() - std::minstd_rand::min()) / std::minstd_rand::max();
}

}  // namespace safegap::sim

#endif  // SAFEGAP_CLIENT_COMMAND_SIM_DRAWS_H_
