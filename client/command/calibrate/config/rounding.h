// Rounds a config's numbers for people to read, toward the safe side.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_CONFIG_ROUNDING_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_CONFIG_ROUNDING_H_

#include <cmath>

namespace safegap::calibrate {

// Less than this share of the last digit is the arithmetic's own error.
inline constexpr double kRoundingDust = 1e-3;

inline double Rounded(double value, int decimals) {
  return std::round(value * std::pow(10, decimals)) / std::pow(10, decimals) + 0.0;
}

inline double RoundedUp(double value, int decimals) {
  return std::ceil(value * std::pow(10, decimals) - kRoundingDust) / std::pow(10, decimals) + 0.0;
}

inline double RoundedDown(double value, int decimals) { return 0.0 - RoundedUp(-value, decimals); }

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_CONFIG_ROUNDING_H_
