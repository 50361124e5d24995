#include "client/command/calibrate/fit/fit.h"

#include <algorithm>
#include <cmath>

#include "client/command/calibrate/fit/surprise.h"

namespace safegap::calibrate {
namespace {

// No model is told from another by less than this, which is what the filter's alarms allow for
// rounding. Exact readings would otherwise refute every model.
constexpr double kFinestAccelMps2 = 0.005;
// Hills and gusts tie errors together for about this long.
constexpr double kErrorMemoryS = 6;
// With normal errors, one needless number gains this much once in ten million fits. Real errors
// are less kind.
constexpr double kDecisiveGain = 28;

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
                               {&Model::power_w_per_kg, 0, 0.5, 1e4}};
constexpr Axis kRandomAxes[] = {{&Model::speed_noise_mps, 0, 1e-5, 10},
                                {&Model::gust_mps2, 0, 1e-4, 30},
                                {&Model::road_step_mps2, 0, 1e-5, 30},
                                {&Model::road_bend_mps3, 0, 1e-5, 30},
                                {&Model::delay_jitter_s, 0, 1e-5, 10}};

std::vector<Axis> AxesOf(const Fit& fit) {
  std::vector<Axis> axes(std::begin(kRandomAxes), std::end(kRandomAxes));
  for (const Axis& axis : kPlantAxes) {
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

double FinestErrorMps(const Evidence& evidence) {
  return kFinestAccelMps2 * evidence.mean_step_s();
}

Residuals ResidualsOf(const Fit& fit, const Evidence& evidence) {
  return [&](const Numbers& point) { return Foresee(ModelAt(fit, point), evidence).errors_mps; };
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
  const double variance = squares / count + std::pow(FinestErrorMps(evidence), 2);
  fit.misfit = count * std::log(variance);
  fit.scale = surprises.scale;
  fit.kurtosis = fourths / count / (variance * variance);
  return fit;
}

Fit Improve(Fit fit, const Evidence& evidence) {
  // A deviation that an earlier fit has sent to nothing would no longer move.
  constexpr double kFaintest = 1e-3;
  for (const Axis& axis : kRandomAxes) fit.model.*axis.knob *= fit.scale;
  const double faintest = kFaintest * std::max({fit.model.speed_noise_mps / evidence.mean_step_s(),
                                                fit.model.gust_mps2, fit.model.road_step_mps2});
  for (const Knob knob : {&Model::gust_mps2, &Model::road_step_mps2, &Model::road_bend_mps3}) {
    fit.model.*knob = std::max(fit.model.*knob, faintest);
  }
  const Residuals residuals = ResidualsOf(fit, evidence);
  const auto with_finest = [&](const Numbers& point) {
    // As in Judge, so that the solver does not chase what is too small to count.
    Numbers errors = residuals(point);
    errors.push_back(FinestErrorMps(evidence) * std::sqrt(errors.size()));
    return errors;
  };
  fit.model = ModelAt(fit, Minimize(with_finest, PointOf(fit)));
  return Judge(std::move(fit), evidence);
}

bool Refutes(const Fit& richer, const Fit& plainer) {
  // Where errors have heavy tails, explaining a few of them away gains more.
  constexpr double kNormalKurtosis = 3;
  return plainer.misfit - richer.misfit >
         kDecisiveGain * std::max(richer.kurtosis / kNormalKurtosis, 1.0);
}

FitErrors::FitErrors(const Fit& fit, const Evidence& evidence)
    : fit_(fit),
      covariance_(ResidualsOf(fit, evidence), PointOf(fit),
                  std::lround(kErrorMemoryS / evidence.mean_step_s()), FinestErrorMps(evidence)) {}

double FitErrors::Of(std::initializer_list<Knob> knobs) const {
  Numbers weights;
  for (const Axis& axis : AxesOf(fit_)) {
    const double slope = axis.unit > 0 ? axis.unit : fit_.model.*axis.knob;
    weights.push_back(std::ranges::find(knobs, axis.knob) != knobs.end() ? slope : 0);
  }
  return covariance_.StandardError(weights);
}

}  // namespace safegap::calibrate
