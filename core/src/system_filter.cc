#include "safegap/core/system_filter.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/kernel/paper_policies.h"
#include "safegap/core/system.h"

namespace safegap {
namespace {

constexpr std::uint32_t kSystemReasons =
    flag::kLateSample | flag::kResidual | flag::kOverride | flag::kUnmodelledDelay;
// What a few roundings can do to a number, relative to its size.
constexpr double kFewRoundings = 4 * std::numeric_limits<double>::epsilon();
// An observer that has run away beyond this starts over, long before anything overflows.
constexpr double kRunawayObserver = 1e60;

double ModelRate(const SystemState& state, const Vector& input) {
  return state.lf_h + Dot(state.lg_h, input);
}

// Whether L_f h + L_g h u changed by more than the state declares that it can.
bool OutranItsRateBound(const SystemState& from, const SystemState& to, const Vector& input) {
  const double start = ModelRate(from, input);
  const double end = ModelRate(to, input);
  const double allowed = to.model_rate_bound * (to.time_s - from.time_s + kTimingSlackS);
  return Abs(end - start) > allowed + 1e-9 * (1 + Abs(start));
}

// The observer after the interval that ends at `state`. Notes what the interval showed in `answer`.
Observer<> ReviewSystemInterval(const Parameters& parameters, const SystemSnapshot& past,
                                const SystemState& state, SystemAnswer& answer) {
  const Config& config = parameters.config();
  ObserverGains gains = parameters.constants().observer;
  gains.noise = config.gap_noise_m;
  const Vector& commanded = past.answer.input;
  const Vector& input = state.applied_input.empty() ? commanded : state.applied_input;
  const Observation<> seen = ObserveInterval(past.state, state, input);

  Observer<> before{.estimate = past.answer.disturbance_estimate,
                    .bound = past.answer.observer_error_bound,
                    .noise_weight = past.noise_weight};
  if (past.reconfigured) {
    const double initial =
        config.initial_error_bound_mps + Abs(before.estimate - config.initial_estimate_mps);
    before = {.estimate = before.estimate, .bound = Max(before.bound, initial)};
  }
  answer.observer_residual = seen.mean - before.estimate;
  answer.quadrature_error = seen.error;
  if (Abs(answer.observer_residual) > ResidualBound(gains, before, seen) + 1e-9) {
    // The old bound is disproved. The residual gives one that holds if the config does from now on.
    answer.reasons |= flag::kResidual;
    const Observer<> off_by_residual{.estimate = before.estimate,
                                     .bound = Abs(answer.observer_residual)};
    before = {.estimate = before.estimate, .bound = ResidualBound(gains, off_by_residual, seen)};
  }
  if (OutranItsRateBound(past.state, state, input)) answer.reasons |= flag::kResidual;
  if (seen.duration > parameters.constants().longest_hold) answer.reasons |= flag::kLateSample;
  const double commanded_rate = Dot(past.state.lg_h, commanded);
  if (Dot(past.state.lg_h, input) < commanded_rate - 1e-6 * (1 + Abs(commanded_rate))) {
    answer.reasons |= flag::kOverride;
  }
  return Learn(gains, before, seen);
}

double SystemSigma(const Parameters& parameters, double previous, double duration_s, double margin,
                   double error_bound) {
  const Config& config = parameters.config();
  if (config.policy == Policy::kWorstCase) {
    return Abs(config.initial_estimate_mps) + config.initial_error_bound_mps;
  }
  return kernel::PaperSigma(parameters, previous, duration_s, margin, error_bound);
}

}  // namespace

Observation<> ObserveInterval(const SystemState& from, const SystemState& to, const Vector& input) {
  const double duration = to.time_s - from.time_s;
  const double start = ModelRate(from, input);
  const double end = ModelRate(to, input);
  const double margin_rate = (to.margin - from.margin) / duration;
  const double quadrature = IsUnset(to.model_rate_bound) || OutranItsRateBound(from, to, input)
                                ? Abs(end - start) / 2
                                : to.model_rate_bound * duration / 4;
  // A Unix time is rounded to a quarter of a microsecond, which a short interval feels.
  const double rounding =
      kFewRoundings * (Abs(to.margin) + Abs(margin_rate * to.time_s)) / duration;
  return {.duration = duration,
          .mean = margin_rate - (start + end) / 2,
          .error = quadrature + rounding};
}

absl::StatusOr<SystemAnswer> SystemFilter::Update(const SystemState& state) {
  if (const std::optional<Fault> fault = Check(state)) {
    return absl::InvalidArgumentError(fault->message);
  }
  if (state.time_s == past_.state.time_s) return past_.answer;

  const Config& config = parameters_.config();
  SystemAnswer answer{.input = Vector(state.lg_h.size()),
                      .cold_start = IsUnset(past_.state.time_s)};
  const Observer<> initial{.estimate = config.initial_estimate_mps,
                           .bound = config.initial_error_bound_mps};
  bool starts_over = answer.cold_start || state.new_barrier;
  Observer<> observer =
      starts_over ? initial : ReviewSystemInterval(parameters_, past_, state, answer);
  if (!(Abs(observer.estimate) + observer.bound < kRunawayObserver)) {
    observer = initial;
    starts_over = true;
    answer.reasons |= flag::kResidual;
  }
  if (parameters_.constants().settling > 0) answer.reasons |= flag::kUnmodelledDelay;
  answer.disturbance_estimate = observer.estimate;
  answer.observer_error_bound = observer.bound;
  answer.observer_error = state.true_disturbance - observer.estimate;
  answer.sigma =
      SystemSigma(parameters_, starts_over || past_.reconfigured ? kUnset : past_.answer.sigma,
                  state.time_s - past_.state.time_s, state.margin, observer.bound);

  const bool observes = kernel::UsesObserver(config.policy);
  const double slack = BarrierSlack(parameters_.constants().barrier, state.margin, state.lf_h,
                                    observes ? observer.estimate : 0.0, answer.sigma);
  answer.outcome = Project(
      {.lg_h = state.lg_h, .required = -slack, .min = state.min_input, .max = state.max_input},
      state.nominal_input, answer.input);
  answer.theorem_conditions_hold =
      observes && answer.reasons == 0 && answer.outcome.condition_met &&
      !answer.outcome.lg_h_vanishes &&
      kernel::PaperTheoremHolds(parameters_, state.margin, observer.bound, answer.sigma);
  past_ = {.state = state, .answer = answer, .noise_weight = observer.noise_weight};
  return answer;
}

void SystemFilter::Reconfigure(const Parameters& parameters) {
  if (parameters == parameters_) return;
  parameters_ = parameters;
  past_.reconfigured = !IsUnset(past_.state.time_s);
}

absl::Status SystemFilter::Restore(SystemSnapshot snapshot) {
  if (absl::Status status = CheckSnapshot(snapshot); !status.ok()) return status;
  past_ = std::move(snapshot);
  return absl::OkStatus();
}

absl::Status CheckSnapshot(const SystemSnapshot& snapshot) {
  const auto refuse = [](const std::string& why) {
    return absl::InvalidArgumentError(absl::StrCat("the system's snapshot is unsound: ", why));
  };
  const SystemAnswer& answer = snapshot.answer;
  if (IsUnset(snapshot.state.time_s)) {
    return answer.input.empty() ? absl::OkStatus() : refuse("it has an answer but no state");
  }
  if (const std::optional<Fault> fault = FindFault(snapshot.state, {})) {
    return refuse(fault->message);
  }
  if (answer.input.size() != snapshot.state.lg_h.size() ||
      !std::all_of(answer.input.begin(), answer.input.end(),
                   [](double u) { return std::isfinite(u); })) {
    return refuse("its input is not one finite number for each entry of lg_h");
  }
  if (!(answer.observer_error_bound >= 0 &&
        Abs(answer.disturbance_estimate) + answer.observer_error_bound < kRunawayObserver &&
        snapshot.noise_weight >= 0 && std::isfinite(snapshot.noise_weight))) {
    return refuse("its observer is out of range");
  }
  if (!(answer.sigma >= 0 && answer.sigma < 1e150)) return refuse("its sigma is out of range");
  if ((answer.reasons & ~kSystemReasons) != 0) return refuse("it has an unknown reason");
  return absl::OkStatus();
}

}  // namespace safegap
