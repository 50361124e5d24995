#include "client/command/calibrate/fit/fit.h"

#include <algorithm>
#include <cmath>

#include "client/command/calibrate/fit/surprise.h"

namespace safegap::calibrate {
namespace {

// Hills and gusts tie errors together for about this long.
constexpr double kErrorMemoryS = 6;
// With normal errors, one needless number gains this much once in 15,000 fits.
constexpr double kDecisiveGain = 16;

// How the solver sees one number: over its unit, or by its logarithm if that is 0.
struct Axis {
  Knob knob;
  double unit;
  double min;
  double max;

  double Place(double value) const { return unit > 0 ? value / unit : std::log(value); }

  // The ends of the range are mirrors. Beyond a clamp, the solver would find no way back.
  double Value(double place) const {
    const double folded =
        Place(min) + std::abs(std::remainder(place - Place(min), 2 * (Place(max) - Place(min))));
    return unit > 0 ? folded * unit : std::exp(folded);
  }
};

// Drag and shares may leave the config's ranges, so that a wrong sign or unit shows as such.
constexpr Axis kPlantAxes[] = {{&Model::delay_s, 0.2, 0, 6},
                               {&Model::lag_s, 0.2, 0, 3},
                               {&Model::drag_per_m, 0.001, -0.02, 0.02},
                               {&Model::brake_share, 0.3, -10, 10},
                               {&Model::engine_share, 0.3, -10, 10},
                               {&Model::jerk_mps3, 0, 0.1, 1000},
                               {&Model::brake_mps2, 0, 0.1, 100},
                               {&Model::engine_mps2, 0, 0.05, 100},
                               {&Model::power_w_per_kg, 0, 0.5, 1e4},
                               {&Model::delay_jitter_s, 0, 1e-4, 10}};
constexpr Axis kRandomAxes[] = {{&Model::speed_noise_mps, 0, 1e-5, 10},
                                {&Model::gust_mps2, 0, 1e-4, 30},
                                {&Model::road_step_mps2, 0, 1e-5, 30},
                                {&Model::road_bend_mps3, 0, 1e-5, 30}};

std::vector<Axis> AxesOf(const Fit& fit) {
  std::vector<Axis> axes(std::begin(kRandomAxes), std::end(kRandomAxes));
  for (Axis axis : kPlantAxes) {
    // A lag of up to a step has no effect, so the solver could not leave it.
    if (axis.knob == &Model::lag_s) {
      axis.min += fit.model.step_s;
      axis.max += fit.model.step_s;
    }
    if (fit.IsFree(axis.knob)) axes.push_back(axis);
  }
  return axes;
}

Numbers PointOf(const Fit& fit) {
  Numbers point;
  for (const Axis& axis : AxesOf(fit)) {
    point.push_back(axis.Place(std::clamp(fit.model.*axis.knob, axis.min, axis.max)));
  }
  return point;
}

Model ModelAt(const Fit& fit, const Numbers& point) {
  Model model = fit.model;
  auto place = point.begin();
  for (const Axis& axis : AxesOf(fit)) model.*axis.knob = axis.Value(*place++);
  return model;
}

Residuals ResidualsOf(const Fit& fit, const Evidence& evidence) {
  return [&](const Numbers& point) { return Foresee(ModelAt(fit, point), evidence).errors_mps; };
}

Fit Descend(Fit fit, const Evidence& evidence) {
  fit.model = ModelAt(fit, Minimize(ResidualsOf(fit, evidence), PointOf(fit)));
  return Judge(std::move(fit), evidence);
}

// The errors have a kink at the shortest lag, and at each delay of whole steps.
bool IsAtKink(const Model& model, Knob knob, const Evidence& evidence) {
  const double step_s = model.step_s > 0 ? model.step_s : evidence.mean_step_s();
  const double near_s = 0.05 * step_s;
  if (knob == &Model::lag_s) return model.lag_s < model.step_s + near_s;
  return knob == &Model::delay_s && std::abs(std::remainder(model.delay_s, step_s)) < near_s;
}

}  // namespace

bool Fit::IsFree(Knob knob) const { return std::ranges::find(free, knob) != free.end(); }

Fit Fit::Holding(Knob knob, double value) const {
  Fit fit = *this;
  fit.model.*knob = value;
  std::erase(fit.free, knob);
  return fit;
}

Fit Fit::Freeing(Knob knob, double start) const {
  Fit fit = Holding(knob, start);
  fit.free.push_back(knob);
  return fit;
}

Fit Judge(Fit fit, const Evidence& evidence) {
  const Surprises surprises = Foresee(fit.model, evidence);
  double squares = 0;
  double fourths = 0;
  for (const double error : surprises.errors_mps) {
    squares += error * error;
    fourths += error * error * error * error;
  }
  const auto count = static_cast<double>(surprises.errors_mps.size());
  const double variance = squares / count;
  fit.misfit = count * std::log(variance);
  fit.scale = surprises.scale;
  fit.kurtosis = fourths / count / (variance * variance);
  return fit;
}

Fit Improve(Fit fit, const Evidence& evidence) {
  // A deviation that an earlier fit has sent to nothing would no longer move.
  constexpr double kFaintest = 1e-3;
  for (const Axis& axis : kRandomAxes) fit.model.*axis.knob *= fit.scale;
  if (fit.IsFree(&Model::delay_jitter_s)) {
    fit.model.delay_jitter_s = std::max(fit.model.delay_jitter_s * fit.scale, kFaintest);
  }
  const double faintest = kFaintest * std::max({fit.model.speed_noise_mps / evidence.mean_step_s(),
                                                fit.model.gust_mps2, fit.model.road_step_mps2});
  for (const Knob knob : {&Model::gust_mps2, &Model::road_step_mps2, &Model::road_bend_mps3}) {
    fit.model.*knob = std::max(fit.model.*knob, faintest);
  }
  fit = Descend(std::move(fit), evidence);
  // The solver stalls at a kink, and leaves the other numbers where they are too.
  constexpr int kMostRestarts = 4;
  constexpr double kWorthwhileGain = 1;
  for (int restart = 0; restart < kMostRestarts; ++restart) {
    Fit pinned = fit;
    std::erase_if(pinned.free, [&](Knob knob) { return IsAtKink(fit.model, knob, evidence); });
    if (pinned.free == fit.free) break;
    pinned = Descend(std::move(pinned), evidence);
    pinned.free = fit.free;
    if (fit.misfit - pinned.misfit < kWorthwhileGain) break;
    fit = Descend(std::move(pinned), evidence);
  }
  return fit;
}

bool Refutes(const Fit& richer, const Fit& plainer) {
  // Where errors have heavy tails, explaining a few of them away gains more.
  constexpr double kNormalKurtosis = 3;
  return plainer.misfit - richer.misfit >
         kDecisiveGain * std::sqrt(std::max(richer.kurtosis / kNormalKurtosis, 1.0));
}

FitErrors::FitErrors(const Fit& fit, const Evidence& evidence)
    : fit_(fit),
      covariance_(ResidualsOf(fit, evidence), PointOf(fit),
                  std::lround(kErrorMemoryS / evidence.mean_step_s()), 0) {}

double FitErrors::Of(std::initializer_list<Knob> knobs) const {
  Numbers weights;
  for (const Axis& axis : AxesOf(fit_)) {
    const double slope = axis.unit > 0 ? axis.unit : fit_.model.*axis.knob;
    weights.push_back(std::ranges::find(knobs, axis.knob) != knobs.end() ? slope : 0);
  }
  return covariance_.StandardError(weights);
}

}  // namespace safegap::calibrate
