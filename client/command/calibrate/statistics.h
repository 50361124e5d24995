// Robust figures of a series of readings.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_STATISTICS_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_STATISTICS_H_

#include <cstddef>
#include <span>
#include <vector>

namespace safegap::calibrate {

// An estimate is taken to lie within this many standard errors of the truth. A normal error is
// beyond that, on the unsafe side, once in 4,000 times.
inline constexpr double kErrorsCovered = 3.5;

struct Reading {
  double time_s;
  double value;
};

// Readings of one smooth quantity, at rising times.
using Series = std::vector<Reading>;

// The value that this share of the others lie below. 0 if there are none.
double Quantile(std::vector<double> values, double share);

// The standard deviation of the white noise on the readings. A few kinks or strays do not count.
double NoiseDeviation(std::span<const Series> series);

// A bound on that noise, with a margin, given its standard deviation. It is tighter for noise that
// has a hard limit than for noise with tails.
double NoiseBound(std::span<const Series> series, double deviation);

// The places of single readings that lie far off their neighbours, and by `least` at any rate.
std::vector<std::size_t> FindStrays(const Series& series, double least);

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_STATISTICS_H_
