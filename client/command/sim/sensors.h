// What a truck knows of the truth.

#ifndef SAFEGAP_CLIENT_COMMAND_SIM_SENSORS_H_
#define SAFEGAP_CLIENT_COMMAND_SIM_SENSORS_H_

#include <cstdint>
#include <deque>
#include <optional>
#include <random>

#include "client/command/sim/plant.h"
#include "client/command/sim/run.h"

namespace safegap::sim {

struct LeadSpeedReading {
  double time_s;
  double speed_mps;
};

struct Readings {
  double speed_mps = 0;
  double gap_m = 0;                      // infinite if the reading was lost
  std::optional<LeadSpeedReading> lead;  // the newest that has arrived since the previous sample
};

// Adds bounded noise to each reading, and makes lead speeds rare, late or lost.
// The same seed and vehicle give the same draws on every platform.
class Sensors {
 public:
  Sensors(const Plant& plant, const LeadLink& link, std::uint32_t seed, int vehicle);

  // Call it once a sample, at rising times.
  Readings Read(double time_s, double speed_mps, double gap_m, double lead_speed_mps);

  // Drops the lead speeds that are under way.
  void ForgetLead() { under_way_.clear(); }

 private:
  double Noise(double bound);

  Plant plant_;
  LeadLink link_;
  std::minstd_rand random_;
  std::deque<LeadSpeedReading> under_way_;
  std::optional<double> next_reading_s_;
};

// Says which gap readings are lost. It has draws of its own, so that it changes no noise.
class GapLosses {
 public:
  // `dropouts` must outlive it.
  GapLosses(const GapDropouts& dropouts, std::uint32_t seed, int vehicle);

  // Call it once a sample, with the time since the vehicle set off.
  bool IsLost(double time_s);

 private:
  const GapDropouts* dropouts_;
  std::minstd_rand random_;
};

}  // namespace safegap::sim

#endif  // SAFEGAP_CLIENT_COMMAND_SIM_SENSORS_H_
