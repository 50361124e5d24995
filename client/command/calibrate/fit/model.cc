#include "client/command/calibrate/fit/model.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "safegap/core/state.h"

namespace safegap::calibrate {
namespace {

double Cut(const Model& model, double accel_mps2) {
  return accel_mps2 < 0 ? std::max(accel_mps2 * model.brake_share, -model.brake_mps2)
                        : std::min(accel_mps2 * model.engine_share, model.engine_mps2);
}

// The commands of a track as they reach the actuators. The first has always been there.
class Arrivals {
 public:
  Arrivals(const Model& model, const Track& track) : model_(model), track_(track) {}

  // Calls take(command, duration) for each command that acts until then, and adds up `switching`.
  template <class Take>
  void Until(double end_s, double& switching, const Take& take) {
    while (now_s_ < end_s) {
      const double next_s = acting_ + 1 < track_.size() ? ArrivalS(acting_ + 1) : kInfinity;
      const double duration_s = std::min(next_s, end_s) - now_s_;
      if (duration_s > 0) {
        const double command = track_[acting_].command_mps2;
        take(model_.cuts_commands ? Cut(model_, command) : command, duration_s);
        if (acting_ > 0) {
          // Spread over the command's time, so that it is continuous in the delay.
          const double change = command - track_[acting_ - 1].command_mps2;
          switching += change * change * duration_s / (next_s - ArrivalS(acting_));
        }
      }
      now_s_ = std::min(next_s, end_s);
      if (next_s <= end_s) ++acting_;
    }
  }

 private:
  double ArrivalS(std::size_t i) const {
    return track_[i].time_s - track_[0].time_s + model_.delay_s;
  }

  const Model& model_;
  const Track& track_;
  std::size_t acting_ = 0;
  double now_s_ = 0;  // since the first sample
};

// The actuators. Each move returns the speed that it adds.
class Actuators {
 public:
  Actuators(const Model& model, double output) : model_(model), output_(output) {}

  double Glide(double input, double duration_s, double most_mps2) {
    const double way = input - output_;
    const double ramp_s =
        std::clamp(std::abs(way) / model_.jerk_mps3 - model_.lag_s, 0.0, duration_s);
    double gain = 0;
    if (ramp_s > 0) {
      const double change = std::copysign(model_.jerk_mps3 * ramp_s, way);
      gain = Deliver(output_ + change / 2, change, most_mps2) * ramp_s;
      output_ += change;
    }
    const double rest_s = duration_s - ramp_s;
    if (rest_s <= 0) return gain;
    if (model_.lag_s == 0) {
      output_ = input;
      return gain + Deliver(input, 0, most_mps2) * rest_s;
    }
    const double change = (output_ - input) * std::expm1(-rest_s / model_.lag_s);
    output_ += change;
    return gain + Deliver(input - change * model_.lag_s / rest_s, change, most_mps2) * rest_s;
  }

  double Step(double input, double duration_s, double most_mps2) {
    const double most = model_.jerk_mps3 * duration_s;
    const double share = duration_s / std::max(model_.lag_s, duration_s);
    output_ += std::clamp(share * (input - output_), -most, most);
    return Deliver(output_, 0, most_mps2) * duration_s;
  }

 private:
  // The mean that is delivered of an output that changes evenly about its own mean.
  double Deliver(double mean, double change, double most_mps2) const {
    constexpr std::array kMidpoints = {-0.375, -0.125, 0.125, 0.375};
    double sum = 0;
    for (const double place : kMidpoints) {
      const double output = mean + place * change;
      sum += std::min(model_.cuts_commands ? output : Cut(model_, output), most_mps2);
    }
    return sum / kMidpoints.size();
  }

  const Model& model_;
  double output_;
};

}  // namespace

std::vector<Push> Drive(const Model& model, const Track& track) {
  constexpr double kCrawlMps = 0.01;  // keeps the power's limit finite at rest
  std::vector<Push> pushes(track.size());
  if (track.empty()) return pushes;
  Arrivals arrivals(model, track);
  const double first = track[0].command_mps2;
  Actuators actuators(model, model.cuts_commands ? Cut(model, first) : first);
  for (std::size_t i = 1; i < track.size(); ++i) {
    const Sample& before = track[i - 1];
    const double duration_s = track[i].time_s - before.time_s;
    const double end_s = track[i].time_s - track[0].time_s;
    // Halfway, or where a step starts. The next reading may not enter: it is what is foreseen.
    const auto speed_under = [&](double delivered_mps2) {
      const double net_mps2 = delivered_mps2 - pushes[i - 1].drag_mps2;
      return before.speed_mps + (model.step_s > 0 ? 0 : net_mps2 * duration_s / 2);
    };
    const double most_mps2 =
        model.power_w_per_kg / std::max(speed_under(pushes[i - 1].delivered_mps2), kCrawlMps);
    Push& push = pushes[i];
    double gain = 0;
    if (model.step_s == 0) {
      arrivals.Until(end_s, push.switching, [&](double command, double span_s) {
        gain += actuators.Glide(command, span_s, most_mps2);
      });
    } else {
      const int steps = std::max(static_cast<int>(std::lround(duration_s / model.step_s)), 1);
      const double step_s = duration_s / steps;
      for (int left = steps - 1; left >= 0; --left) {
        double input = 0;
        arrivals.Until(end_s - left * step_s, push.switching,
                       [&](double command, double span_s) { input += command * span_s / step_s; });
        gain += actuators.Step(input, step_s, most_mps2);
      }
    }
    push.delivered_mps2 = gain / duration_s;
    const double speed_mps = std::clamp(speed_under(push.delivered_mps2), 0.0, kSpeedRange.max);
    push.drag_mps2 = model.drag_per_m * speed_mps * speed_mps;
  }
  return pushes;
}

}  // namespace safegap::calibrate
