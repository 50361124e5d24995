#include "client/command/calibrate/fit/surprise.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <random>

namespace safegap::calibrate {
namespace {

// What is taken to be known of the road at the start of a stretch: next to nothing.
constexpr double kAnyRoadMps2 = 1;
constexpr double kAnyRoadRateMps3 = 0.3;
// So these first readings only tell of the road.
constexpr int kReadingsToLearnRoad = 2;

// No model is told from another by less than a push of this size, which is within what the filter's
// alarms allow for rounding. So one is added at random. Exact readings would otherwise refute every
// model, and the fit would chase their last digits.
constexpr double kFinestPushMps2 = 0.003;

double Square(double value) { return value * value; }

// Tracks the speed, the road's resistance and its rate, and the speed that an early or late
// command has yet to add through the lag.
class SpeedTracker {
 public:
  SpeedTracker(const Model& model, double speed_mps) : model_(model), mean_{speed_mps, 0, 0, 0} {
    spread_[kSpeed][kSpeed] = Square(model.speed_noise_mps);
    if (model.net) return;
    spread_[kRoad][kRoad] = Square(kAnyRoadMps2);
    spread_[kRate][kRate] = Square(kAnyRoadRateMps3);
  }

  void Advance(double step_s, double accel_mps2, double switching) {
    // The shares of what is owed that are left after the interval, and of what falls due within it.
    const double left = model_.step_s > 0  ? 1 - step_s / std::max(model_.lag_s, step_s)
                        : model_.lag_s > 0 ? std::exp(-step_s / model_.lag_s)
                                           : 0;
    const double kept = model_.step_s > 0 ? left : std::sqrt(left);
    const auto move = [&](Row& x) {
      x[kSpeed] += (1 - left) * x[kOwed] - step_s * (x[kRoad] + step_s / 2 * x[kRate]);
      x[kRoad] += step_s * x[kRate];
      x[kOwed] *= left;
    };
    move(mean_);
    mean_[kSpeed] += accel_mps2 * step_s;
    for (Row& row : spread_) move(row);
    for (int i = 0; i < kStates; ++i) {
      for (int j = 0; j < i; ++j) std::swap(spread_[i][j], spread_[j][i]);
    }
    for (Row& row : spread_) move(row);

    spread_[kSpeed][kSpeed] += Square(model_.gust_mps2 * step_s);
    Add(Square(model_.delay_jitter_s) * switching, {1 - kept, 0, 0, kept});
    if (model_.net) return;
    Add(Square(model_.road_step_mps2) * step_s, {-step_s, 1, 0, 0});
    Add(Square(model_.road_bend_mps3) * step_s, {-step_s * step_s / 2, step_s, 1, 0});
  }

  struct Surprise {
    double error_mps;
    double variance;
  };

  Surprise Read(double speed_mps) {
    const Surprise surprise{speed_mps - mean_[kSpeed],
                            spread_[kSpeed][kSpeed] + Square(model_.speed_noise_mps)};
    const Row shared = spread_[kSpeed];
    const double weight = 1 / surprise.variance;
    for (int i = 0; i < kStates; ++i) mean_[i] += shared[i] * weight * surprise.error_mps;
    Add(-weight, shared);
    return surprise;
  }

 private:
  enum Place { kSpeed, kRoad, kRate, kOwed, kStates };
  using Row = std::array<double, kStates>;

  void Add(double variance, const Row& along) {
    for (int i = 0; i < kStates; ++i) {
      for (int j = 0; j < kStates; ++j) spread_[i][j] += variance * (along[i] * along[j]);
    }
  }

  const Model& model_;
  Row mean_;
  std::array<Row, kStates> spread_{};
};

// A command whose delay varies may arrive in the interval before or after its own. The one before
// counts only if the command was given before that interval's speed was read.
double SwitchingAround(const std::vector<Push>& pushes, std::size_t i, double delay_steps) {
  constexpr double kNeighbour = 0.25;
  const double ahead =
      i + 1 < pushes.size() ? kNeighbour * std::clamp(delay_steps - 1, 0.0, 1.0) : 0;
  return (1 - kNeighbour - ahead) * pushes[i].switching + kNeighbour * pushes[i - 1].switching +
         (ahead > 0 ? ahead * pushes[i + 1].switching : 0);
}

}  // namespace

Surprises Foresee(const Model& model, const Evidence& evidence) {
  // Rounding can leave a variance at 0 or below where the readings are exact.
  constexpr double kLeastVariance = 1e-14;
  std::vector<double> errors;
  errors.reserve(evidence.intervals);
  std::minstd_rand draws;  // the same at each call
  const auto dither_mps2 = [&] {
    return kFinestPushMps2 * (2.0 * static_cast<double>(draws()) / std::minstd_rand::max() - 1);
  };
  double log_sum = 0;
  double square_sum = 0;
  for (const auto& [track, stretches] : evidence.trials) {
    const std::vector<Push> pushes = Drive(model, track);
    for (const auto [first, last] : stretches) {
      SpeedTracker tracker(model, track[first].speed_mps);
      int readings = 0;
      for (std::size_t i = first + 1; i <= last; ++i) {
        const double step_s = track[i].time_s - track[i - 1].time_s;
        tracker.Advance(step_s, pushes[i].delivered_mps2 - pushes[i].drag_mps2 + dither_mps2(),
                        SwitchingAround(pushes, i, model.delay_s / step_s));
        if (track[i].bridged) continue;
        const auto [error_mps, variance] = tracker.Read(track[i].speed_mps);
        if (++readings <= kReadingsToLearnRoad) continue;
        const double deviation = std::sqrt(std::max(variance, kLeastVariance));
        errors.push_back(error_mps / deviation);
        square_sum += Square(errors.back());
        log_sum += std::log(deviation);
      }
    }
  }
  const auto count = static_cast<double>(std::max<std::size_t>(errors.size(), 1));
  const double typical_deviation = std::exp(log_sum / count);
  for (double& error : errors) error *= typical_deviation;
  return {.errors_mps = std::move(errors), .scale = std::sqrt(square_sum / count)};
}

}  // namespace safegap::calibrate
