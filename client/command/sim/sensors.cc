#include "client/command/sim/sensors.h"

#include <algorithm>

#include "client/command/sim/draws.h"

namespace safegap::sim {

Sensors::Sensors(const Plant& plant, const LeadLink& link, std::uint32_t seed, int vehicle)
    : plant_(plant), link_(link) {
  std::seed_seq seeds{seed, static_cast<std::uint32_t>(vehicle)};
  random_.seed(seeds);
}

double Sensors::Noise(double bound) { return bound * (2 * Draw(random_) - 1); }

Readings Sensors::Read(double time_s, double speed_mps, double gap_m, double lead_speed_mps) {
  // Each sample makes all four draws, so that one kind of noise does not change another.
  Readings readings;
  readings.speed_mps = std::max(speed_mps + Noise(plant_.speed_noise_mps), 0.0);
  readings.gap_m = gap_m + Noise(plant_.gap_noise_m);
  const double heard_mps = std::max(lead_speed_mps + Noise(plant_.lead_speed_noise_mps), 0.0);
  const bool lost = Draw(random_) < link_.loss;

  if (const double due_s = next_reading_s_.value_or(time_s); due_s <= time_s + kSameMomentS) {
    next_reading_s_ = std::max(due_s + link_.period_s, time_s);
    if (!lost) under_way_.push_back({time_s, heard_mps});
  }
  while (!under_way_.empty() &&
         under_way_.front().time_s + link_.latency_s <= time_s + kSameMomentS) {
    readings.lead = under_way_.front();
    under_way_.pop_front();
  }
  return readings;
}

GapLosses::GapLosses(const GapDropouts& dropouts, std::uint32_t seed, int vehicle)
    : dropouts_(&dropouts), random_(Seeded(seed, vehicle, Draws::kGapLosses)) {}

bool GapLosses::IsLost(double time_s) {
  const auto is_under_way = [&](const GapOutage& outage) {
    const double since_s = time_s + kSameMomentS - outage.start_s;
    return since_s >= 0 && since_s < outage.duration_s;
  };
  return Draw(random_) < dropouts_->loss ||
         std::any_of(dropouts_->outages.begin(), dropouts_->outages.end(), is_under_way);
}

}  // namespace safegap::sim
