#include "client/command/calibrate/statistics.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace safegap::calibrate {
namespace {

// The standard deviation of a normal variable, over the median of its size.
constexpr double kDeviationsPerMedian = 1.4826;
// Normal noise passes this many deviations once in 150,000 readings.
constexpr double kWidestCrest = 4.5;
// A longer run will show somewhat more than the largest error so far.
constexpr double kNoiseMargin = 1.3;
constexpr double kStrayDeviations = 10;
// What is more frequent than this is the sensor's noise.
constexpr double kMostStrayShare = 0.01;

// The weights of a parabola through 13 evenly spaced readings, from the middle outward, as
// Savitzky and Golay give them.
constexpr std::array kParabola = {25.0, 24.0, 21.0, 16.0, 9.0, 0.0, -11.0};
constexpr double kParabolaSum = 143;

// How far a reading is from the cubic through the two on each side, in units of its own noise.
double OffCubic(const Series& series, std::size_t middle) {
  double off = series[middle].value;
  double variance = 1;
  for (std::size_t i = middle - 2; i <= middle + 2; ++i) {
    if (i == middle) continue;
    double weight = 1;
    for (std::size_t j = middle - 2; j <= middle + 2; ++j) {
      if (j == i || j == middle) continue;
      weight *= (series[middle].time_s - series[j].time_s) / (series[i].time_s - series[j].time_s);
    }
    off -= weight * series[i].value;
    variance += weight * weight;
  }
  return off / std::sqrt(variance);
}

// The same from a parabola through many, which takes little of their noise.
double OffParabola(const Series& series, std::size_t middle) {
  const std::size_t reach = kParabola.size() - 1;
  const Reading& first = series[middle - reach];
  const Reading& last = series[middle + reach];
  // With the slope taken out, uneven times matter little.
  const double slope = (last.value - first.value) / (last.time_s - first.time_s);
  double off = 0;
  for (std::size_t i = middle - reach; i <= middle + reach; ++i) {
    off += kParabola[i > middle ? i - middle : middle - i] / kParabolaSum *
           (series[middle].value - series[i].value -
            slope * (series[middle].time_s - series[i].time_s));
  }
  return off;
}

double OffChord(const Series& series, std::size_t middle) {
  const Reading& before = series[middle - 1];
  const Reading& after = series[middle + 1];
  const double share = (series[middle].time_s - before.time_s) / (after.time_s - before.time_s);
  return series[middle].value - std::lerp(before.value, after.value, share);
}

}  // namespace

double Quantile(std::vector<double> values, double share) {
  if (values.empty()) return 0;
  const auto place = values.begin() + std::lround(share * static_cast<double>(values.size() - 1));
  std::nth_element(values.begin(), place, values.end());
  return *place;
}

double NoiseDeviation(std::span<const Series> series) {
  std::vector<double> sizes;
  for (const Series& one : series) {
    for (std::size_t i = 2; i + 2 < one.size(); ++i) sizes.push_back(std::abs(OffCubic(one, i)));
  }
  return kDeviationsPerMedian * Quantile(std::move(sizes), 0.5);
}

double NoiseBound(std::span<const Series> series, double deviation) {
  const std::size_t reach = kParabola.size() - 1;
  double largest = 0;
  for (const Series& one : series) {
    for (std::size_t i = reach; i + reach < one.size(); ++i) {
      largest = std::max(largest, std::abs(OffParabola(one, i)));
    }
  }
  const double widest = kWidestCrest * deviation;
  return largest > 0 ? std::min(kNoiseMargin * largest, widest) : widest;
}

std::vector<std::size_t> FindStrays(const Series& series, double least) {
  least = std::max(least, kStrayDeviations * NoiseDeviation({&series, 1}));
  std::vector<std::size_t> strays;
  for (std::size_t i = 2; i + 2 < series.size(); ++i) {
    // A stray puts each neighbour off its chord by half as much, the other way. A kink does not.
    constexpr double kLeastEcho = 0.3;
    const double off = OffChord(series, i);
    if (std::abs(off) > least && OffChord(series, i - 1) / off < -kLeastEcho &&
        OffChord(series, i + 1) / off < -kLeastEcho) {
      strays.push_back(i);
    }
  }
  const double most = std::max(kMostStrayShare * static_cast<double>(series.size()), 1.0);
  if (static_cast<double>(strays.size()) > most) strays.clear();
  return strays;
}

}  // namespace safegap::calibrate
