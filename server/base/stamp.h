// Stamps put changes in order, across servers too. recovery.proto says what they decide.

#ifndef SAFEGAP_SERVER_BASE_STAMP_H_
#define SAFEGAP_SERVER_BASE_STAMP_H_

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cstdint>

namespace safegap::server {

using Stamp = std::uint64_t;

// For what happened at an unknown time. 0 stands for never.
inline constexpr Stamp kLongAgo = 1;

// Unix time in nanoseconds, raised where that would not rise. Thread-safe.
class StampClock {
 public:
  Stamp Next() { return Raise(Now(), 1); }
  // Makes every later stamp greater than this one.
  void Observe(Stamp stamp) { Raise(stamp, 0); }

  // A client's word for a stamp, which must not carry the clock away.
  static Stamp Plausible(Stamp stamp) {
    constexpr std::chrono::nanoseconds kLargestSkew = std::chrono::hours(24);
    return std::min(stamp, Now() + kLargestSkew.count());
  }

 private:
  static Stamp Now() {
    return std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count();
  }

  Stamp Raise(Stamp least, Stamp step) {
    Stamp last = last_;
    while (!last_.compare_exchange_weak(last, std::max(last + step, least))) {
    }
    return std::max(last + step, least);
  }

  std::atomic<Stamp> last_ = 0;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_BASE_STAMP_H_
