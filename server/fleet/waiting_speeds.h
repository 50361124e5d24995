#ifndef SAFEGAP_SERVER_FLEET_WAITING_SPEEDS_H_
#define SAFEGAP_SERVER_FLEET_WAITING_SPEEDS_H_

#include <cstddef>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

#include "server/base/name.h"

namespace safegap::server {

// A reading of a lead's speed that has passed its checks.
struct LeadReading {
  double time_s;
  double speed_mps;
  std::string_view lead_id;
};

// One vehicle's lead speeds that no state has taken yet: they came alone, early, or for another
// lead. Adding a reading twice is the same as adding it once, so that retries are safe.
class WaitingSpeeds {
 public:
  struct Entry {
    double time_s;
    double speed_mps;
    Name lead_id;
  };

  static constexpr std::size_t kCapacity = 1024;
  // A reading of a vehicle that is not the lead yet says nothing once it is this old.
  static constexpr double kOtherLeadLifeS = 10;

  // Of two readings of one lead at one time, the lower stays. With no room, a reading replaces the
  // oldest unless that is stamped after `now_s`; then it is refused.
  bool Add(const LeadReading& reading, bool may_grow, double now_s);

  // Removes the readings of this lead that are due at `time_s`, and returns the newest of them.
  std::optional<LeadReading> Take(std::string_view lead_id, double time_s);

  std::span<const Entry> entries() const { return entries_; }
  int size() const { return static_cast<int>(entries_.size()); }

 private:
  std::vector<Entry> entries_;  // oldest first
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_FLEET_WAITING_SPEEDS_H_
