#include "server/fleet/waiting_speeds.h"

#include <algorithm>

namespace safegap::server {

bool WaitingSpeeds::Add(const LeadReading& reading, bool may_grow, double now_s) {
  auto place = entries_.end();
  for (; place != entries_.begin() && place[-1].time_s > reading.time_s; --place) {
  }
  for (auto twin = place; twin != entries_.begin() && twin[-1].time_s == reading.time_s; --twin) {
    if (twin[-1].lead_id.view() != reading.lead_id) continue;
    twin[-1].speed_mps = std::min(twin[-1].speed_mps, reading.speed_mps);
    return true;
  }
  Entry entry{reading.time_s, reading.speed_mps, Name(reading.lead_id)};
  if (may_grow && entries_.size() < kCapacity) {
    entries_.insert(place, std::move(entry));
    return true;
  }
  if (entries_.empty() || !(entries_.front().time_s <= now_s)) return false;
  if (place != entries_.begin()) {
    *std::move(entries_.begin() + 1, place, entries_.begin()) = std::move(entry);
  }
  return true;
}

std::optional<LeadReading> WaitingSpeeds::Take(std::string_view lead_id, double time_s) {
  std::optional<LeadReading> newest;
  for (const Entry& entry : entries_) {
    if (entry.time_s > time_s) break;
    if (entry.lead_id.view() == lead_id) newest = {entry.time_s, entry.speed_mps, lead_id};
  }
  std::erase_if(entries_, [&](const Entry& entry) {
    return entry.time_s <= time_s &&
           (entry.lead_id.view() == lead_id || entry.time_s <= time_s - kOtherLeadLifeS);
  });
  // The room of the usual few is kept for the next tick; that of a burst is not.
  if (entries_.capacity() > 4 * entries_.size() + 8) entries_.shrink_to_fit();
  return newest;
}

}  // namespace safegap::server
