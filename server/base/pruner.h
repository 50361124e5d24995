#ifndef SAFEGAP_SERVER_BASE_PRUNER_H_
#define SAFEGAP_SERVER_BASE_PRUNER_H_

#include <algorithm>
#include <cstddef>
#include <vector>

#include "server/base/stamp.h"

namespace safegap::server {

// Keeps one map of stamped entries from growing without end, in constant time an entry on average.
class Pruner {
 public:
  explicit Pruner(std::size_t capacity) : capacity_(capacity), limit_(capacity) {}

  // Call after each insertion. Once the map is over its capacity, this keeps the newest half of
  // that many entries, and all that share a stamp with one of those. Where that leaves more, the
  // map may double before the next look.
  template <class Map, class StampOf>
  void ForgetOldest(Map& map, const StampOf& stamp_of) {
    if (map.size() <= limit_) return;
    std::vector<Stamp> stamps;
    stamps.reserve(map.size());
    for (const auto& entry : map) stamps.push_back(stamp_of(entry.second));
    const auto oldest_kept = stamps.end() - static_cast<std::ptrdiff_t>((capacity_ + 1) / 2);
    std::nth_element(stamps.begin(), oldest_kept, stamps.end());
    std::erase_if(map, [&](const auto& entry) { return stamp_of(entry.second) < *oldest_kept; });
    limit_ = std::max(capacity_, 2 * map.size());
  }

 private:
  std::size_t capacity_;  // at least 1
  std::size_t limit_;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_BASE_PRUNER_H_
