// Finds where a condition stops holding.

#ifndef SAFEGAP_CORE_ANALYSIS_BISECT_H_
#define SAFEGAP_CORE_ANALYSIS_BISECT_H_

#include <cmath>

namespace safegap::analysis {

// The largest x from `low` to `high`, both positive, at which `holds(x)`, for a condition that
// holds up to some point and not beyond. `low` if it holds nowhere.
template <class Condition>
double LargestWhere(double low, double high, const Condition& holds) {
  if (holds(high)) return high;
  for (int i = 0; i < 56; ++i) {
    const double middle = std::sqrt(low * high);
    (holds(middle) ? low : high) = middle;
  }
  return low;
}

}  // namespace safegap::analysis

#endif  // SAFEGAP_CORE_ANALYSIS_BISECT_H_
