#include "core/analysis/truck_loop.h"

#include <cmath>
#include <cstddef>
#include <numbers>

#include "absl/strings/str_format.h"
#include "core/analysis/bisect.h"
#include "core/kernel/paper_policies.h"

namespace safegap::analysis {
namespace {

// Gains and frequencies are sought between these.
constexpr double kSlowestPerS = 1e-12;
constexpr double kFastestPerS = 1e9;

// How the drag c v² changes with speed.
double DragSlope(const TruckLoop& loop) { return 2 * loop.drag_per_m * loop.speed_mps; }

// How much the command falls for each m/s of speed.
double SpeedGain(const TruckLoop& loop) {
  return loop.alpha_per_s + loop.observer_gain_per_s + 1 / loop.time_headway_s -
         (loop.as_printed ? 0 : DragSlope(loop));
}

double SettledAlpha(const Parameters& parameters) {
  const BarrierShape& shape = parameters.constants().barrier;
  if (shape.sigma_fade == 0 && shape.alpha_limit == kInfinity) return shape.alpha;
  const double set = parameters.config().sigma_mps;
  const double sigma = IsUnset(set) ? parameters.constants().steady_error : set;
  const auto rate = [&](double margin) { return RequiredRate(shape, margin, sigma); };
  const double margin = LargestWhere(1e-6, 1e6, [&](double h) { return rate(h) > 0; });
  return Max((rate(margin) - rate(margin + 1e-6)) / 1e-6, 0.0);
}

// The largest stable multiple of these gains: 0 if none is, and infinite if there is no largest.
template <class SetGains>
double LargestStable(TruckLoop loop, const SetGains& set_gains) {
  const double largest = LargestWhere(kSlowestPerS, kFastestPerS / 1e3, [&](double size) {
    set_gains(loop, size);
    return IsStable(loop);
  });
  if (largest == kSlowestPerS) return 0;
  if (largest == kFastestPerS / 1e3) return kInfinity;
  return largest;
}

}  // namespace

TruckLoop LoopOf(const Parameters& parameters, double speed_mps) {
  const Config& config = parameters.config();
  return {
      .alpha_per_s = SettledAlpha(parameters),
      .observer_gain_per_s = kernel::UsesObserver(config.policy) ? config.observer_gain_per_s : 0,
      .delay_s = config.delay_s,
      .actuator_lag_s = config.actuator_lag_s,
      .time_headway_s = config.time_headway_s,
      .drag_per_m = config.drag_per_m,
      .speed_mps = speed_mps};
}

DelaySystem Linearise(const TruckLoop& loop) {
  constexpr std::size_t kGap = 0;
  constexpr std::size_t kSpeed = 1;
  constexpr std::size_t kXi = 2;
  const double alpha = loop.alpha_per_s;
  const double gain = loop.observer_gain_per_s;
  const double kappa = 1 / loop.time_headway_s;
  const bool lags = loop.actuator_lag_s > 0;
  const std::size_t size = 2 + (gain > 0 ? 1 : 0) + (lags ? 1 : 0);
  DelaySystem system{Matrix(size, Vector(size, 0.0)), Matrix(size, Vector(size, 0.0)),
                     loop.delay_s};
  system.now[kGap][kSpeed] = -1;
  system.now[kSpeed][kSpeed] = -DragSlope(loop);

  const std::size_t driven = lags ? size - 1 : kSpeed;
  const double response = lags ? 1 / loop.actuator_lag_s : 1;
  if (lags) {
    system.now[kSpeed][driven] = 1;
    system.now[driven][driven] = -response;
  }
  system.delayed[driven][kGap] = response * (alpha + gain) * kappa;
  system.delayed[driven][kSpeed] = -response * SpeedGain(loop);
  if (gain > 0) {
    system.delayed[driven][kXi] = -response * kappa;
    // The observer takes the undelayed command, under which ξ' = k_b (σ - α h).
    system.now[kXi][kGap] = -gain * alpha;
    system.now[kXi][kSpeed] = gain * alpha * loop.time_headway_s;
  }
  return system;
}

Crossing DelayMargin(const TruckLoop& loop) {
  // H = P(s) exp(sτ) + Q(s). A root jΩ needs |P| = |Q|, a polynomial in Ω² whose coefficients
  // change sign once, so it has one positive root. The phases then give τ.
  const double kappa = 1 / loop.time_headway_s;
  const double product = loop.alpha_per_s * loop.observer_gain_per_s;
  const double linear = (loop.alpha_per_s + loop.observer_gain_per_s) * kappa + product;
  const double drag = DragSlope(loop);
  const double lag = loop.actuator_lag_s;
  const auto q = [&](double omega) {
    return std::complex<double>(product * kappa - SpeedGain(loop) * omega * omega, linear * omega);
  };
  const double omega = LargestWhere(kSlowestPerS, kFastestPerS, [&](double omega) {
    const double square = omega * omega;
    return square * square * (square + drag * drag) * (1 + lag * lag * square) <
           std::norm(q(omega));
  });
  if (omega == kSlowestPerS) return {kInfinity, 0};
  return {(std::arg(q(omega)) - std::atan2(omega, drag) - std::atan(lag * omega)) / omega, omega};
}

Crossing CriticalDelay(TruckLoop loop) {
  loop.alpha_per_s = loop.observer_gain_per_s = 0;
  return DelayMargin(loop);
}

double CriticalDelayByPrintedFormula(const TruckLoop& loop) {
  const double kappa = 1 / loop.time_headway_s;
  const double omega = std::sqrt(kappa * kappa - DragSlope(loop) * DragSlope(loop));
  return std::asin(omega / kappa) / omega;
}

bool IsStable(const TruckLoop& loop) { return loop.delay_s < DelayMargin(loop).delay_s; }

double LargestStableObserverGain(TruckLoop loop) {
  return LargestStable(loop,
                       [](TruckLoop& tried, double gain) { tried.observer_gain_per_s = gain; });
}

std::vector<Gains> StabilityBoundary(TruckLoop loop, int points) {
  std::vector<Gains> boundary;
  for (int i = 0; i < points; ++i) {
    const double angle = std::numbers::pi / 2 * i / (points - 1);
    const Gains direction{std::sin(angle), i == points - 1 ? 0 : std::cos(angle)};
    const double size = LargestStable(loop, [&](TruckLoop& tried, double by) {
      tried.alpha_per_s = by * direction.alpha_per_s;
      tried.observer_gain_per_s = by * direction.observer_gain_per_s;
    });
    if (size == 0 || size == kInfinity) return {};
    boundary.push_back({size * direction.alpha_per_s, size * direction.observer_gain_per_s});
  }
  return boundary;
}

std::optional<std::string> StabilityWarning(const Parameters& parameters) {
  const Config& config = parameters.config();
  if (config.policy == Policy::kGuarded || config.delay_s + config.actuator_lag_s == 0) {
    return std::nullopt;
  }
  // Drag damps the loop a little, so gains that just hold at speed may not near standstill.
  for (const double speed_mps : {TruckLoop().speed_mps, 0.0}) {
    const TruckLoop loop = LoopOf(parameters, speed_mps);
    if (IsStable(loop)) continue;
    const double largest = LargestStableObserverGain(loop);
    return absl::StrFormat(
        "delay_s %g%s makes these gains unstable at %g m/s: %s, or use POLICY_GUARDED",
        config.delay_s,
        config.actuator_lag_s > 0
            ? absl::StrFormat(" with actuator_lag_s %g", config.actuator_lag_s)
            : "",
        speed_mps,
        largest > 0 && largest < loop.observer_gain_per_s
            ? absl::StrFormat("keep observer_gain_per_s below %.3g", largest)
        : loop.delay_s < CriticalDelay(loop).delay_s
            ? "lower alpha_per_s"
            : "no gains are stable, so lengthen time_headway_s");
  }
  return std::nullopt;
}

}  // namespace safegap::analysis
