// Wall time. It serves metrics and housekeeping, and never an answer.

#ifndef SAFEGAP_SERVER_BASE_WALL_CLOCK_H_
#define SAFEGAP_SERVER_BASE_WALL_CLOCK_H_

#include <chrono>

namespace safegap::server {

// Seconds since an arbitrary origin. It never goes back.
inline double SteadySeconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_BASE_WALL_CLOCK_H_
