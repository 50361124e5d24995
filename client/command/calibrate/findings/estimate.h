// A number that was measured, and the range that is taken to hold the truth.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_ESTIMATE_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_ESTIMATE_H_

#include <algorithm>

#include "client/command/calibrate/statistics.h"

namespace safegap::calibrate {

struct Estimate {
  double low = 0;
  double best = 0;
  double high = 0;

  static Estimate Around(double best, double standard_error) {
    return {.low = best - kErrorsCovered * standard_error,
            .best = best,
            .high = best + kErrorsCovered * standard_error};
  }

  double reach() const { return (high - low) / 2; }
  bool Holds(double value) const { return low <= value && value <= high; }
  Estimate Widened(double by) const { return {.low = low - by, .best = best, .high = high + by}; }
  bool Overlaps(const Estimate& other) const { return low <= other.high && other.low <= high; }
};

inline Estimate Hull(const Estimate& a, const Estimate& b) {
  const double low = std::min(a.low, b.low);
  const double high = std::max(a.high, b.high);
  return {.low = low, .best = (low + high) / 2, .high = high};
}

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_FINDINGS_ESTIMATE_H_
