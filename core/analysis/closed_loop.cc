#include "core/analysis/closed_loop.h"

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/kernel/paper_policies.h"
#include "safegap/core/projection.h"

namespace safegap::analysis {
namespace {

// a + factor b
Vector Along(Vector a, double factor, const Vector& b) {
  for (std::size_t i = 0; i < a.size(); ++i) a[i] += factor * b[i];
  return a;
}

// The right-hand side of z = (x, ξ), and the commands that the delay still holds.
class LoopDynamics {
 public:
  LoopDynamics(const ClosedLoop& loop, const Parameters& parameters, double step_s, double margin)
      : loop_(loop),
        parameters_(parameters),
        step_s_(step_s),
        first_sigma_(kernel::PaperSigma(parameters, kUnset, 0.0, margin, Abs(loop.initial_error))),
        sent_(static_cast<std::size_t>(parameters.config().delay_s / step_s) + 3) {}

  // z'. Fills `moment`. After a failure, which status() keeps, it is all zeros.
  Vector Rate(double time_s, const Vector& z, Moment& moment) {
    const Config& config = parameters_.config();
    const System& system = loop_.system;
    moment.x.assign(z.begin(), z.end() - 1);
    const Vector& x = moment.x;
    const absl::StatusOr<SystemState> state = StateOf(system, time_s, x, loop_.nominal(x, time_s));
    if (!state.ok()) {
      status_.Update(state.status());
      return Vector(z.size(), 0.0);
    }
    moment.time_s = time_s;
    moment.margin = state->margin;
    moment.estimate = config.observer_gain_per_s * state->margin - z.back();
    moment.sigma = kernel::PaperSigma(parameters_, first_sigma_, time_s, state->margin, 0.0);
    const double slack =
        BarrierSlack(parameters_.constants().barrier, state->margin, state->lf_h,
                     kernel::UsesObserver(config.policy) ? moment.estimate : 0.0, moment.sigma);
    moment.input.resize(state->lg_h.size());
    moment.condition_met = Project({state->lg_h, -slack, state->min_input, state->max_input},
                                   state->nominal_input, moment.input)
                               .condition_met;

    const Vector acting = config.delay_s > 0 && count_ > 0 ? Delayed(time_s) : moment.input;
    const Vector push = loop_.disturbance(x, time_s);
    const Matrix g = system.g(x);
    Vector rate = Along(system.f(x, time_s), 1, push);
    for (std::size_t i = 0; i < x.size(); ++i) rate[i] += Dot(g[i], acting);
    const double commanded_rate = Dot(state->lg_h, moment.input);
    moment.disturbance = Dot(MarginGradient(system, x), push);
    moment.mismatch = moment.disturbance + (Dot(state->lg_h, acting) - commanded_rate);
    rate.push_back(config.observer_gain_per_s * (state->lf_h + commanded_rate + moment.estimate));
    return rate;
  }

  // Notes the command at the start of each step in turn.
  void Send(const Vector& input) { sent_[count_++ % sent_.size()] = input; }

  const absl::Status& status() const { return status_; }

 private:
  Vector Delayed(double time_s) const {
    const double steps = Clamp((time_s - parameters_.config().delay_s) / step_s_, 0.0,
                               static_cast<double>(count_ - 1));
    const auto before = static_cast<std::size_t>(steps);
    const Vector& from = sent_[before % sent_.size()];
    const Vector& to = sent_[std::min(before + 1, count_ - 1) % sent_.size()];
    return Along(from, steps - static_cast<double>(before), Along(to, -1, from));
  }

  const ClosedLoop& loop_;
  const Parameters& parameters_;
  const double step_s_;
  const double first_sigma_;
  std::vector<Vector> sent_;  // a ring
  std::size_t count_ = 0;
  absl::Status status_;
};

}  // namespace

absl::Status Integrate(const ClosedLoop& loop, const Parameters& parameters, double duration_s,
                       double step_s, const std::function<void(const Moment&)>& watch) {
  const Config& config = parameters.config();
  if (!(step_s >= 1e-6 && duration_s >= 0 && duration_s < 1e12) ||
      (config.delay_s > 0 && step_s > config.delay_s)) {
    return absl::InvalidArgumentError(
        "the duration must be finite, and the step from 1 µs up to the delay");
  }
  if (!loop.nominal || !loop.disturbance) {
    return absl::InvalidArgumentError("a closed loop needs a nominal input and a disturbance");
  }
  const absl::StatusOr<SystemState> first =
      StateOf(loop.system, 0, loop.start, loop.nominal(loop.start, 0));
  if (!first.ok()) return first.status();
  if (const std::optional<Fault> fault = FindFault(*first, {})) {
    return absl::InvalidArgumentError(fault->message);
  }
  const Vector push = loop.disturbance(loop.start, 0);
  if (push.size() != loop.start.size()) {
    return absl::InvalidArgumentError("the disturbance needs one entry for each state");
  }

  const double estimate = Dot(MarginGradient(loop.system, loop.start), push) - loop.initial_error;
  Vector z = loop.start;
  z.push_back(config.observer_gain_per_s * first->margin - estimate);
  LoopDynamics dynamics(loop, parameters, step_s, first->margin);
  const std::int64_t steps = std::llround(duration_s / step_s);
  Moment moment{};
  for (std::int64_t step = 0;; ++step) {
    const double time_s = static_cast<double>(step) * step_s;
    const Vector k1 = dynamics.Rate(time_s, z, moment);
    if (!dynamics.status().ok()) return dynamics.status();
    if (!std::isfinite(Dot(k1, k1))) {
      return absl::OutOfRangeError(absl::StrCat("the run diverged at ", time_s, " s"));
    }
    watch(moment);
    if (step == steps) return absl::OkStatus();
    dynamics.Send(moment.input);
    const Vector k2 = dynamics.Rate(time_s + step_s / 2, Along(z, step_s / 2, k1), moment);
    const Vector k3 = dynamics.Rate(time_s + step_s / 2, Along(z, step_s / 2, k2), moment);
    const Vector k4 = dynamics.Rate(time_s + step_s, Along(z, step_s, k3), moment);
    z = Along(z, step_s / 6, Along(Along(Along(k1, 2, k2), 2, k3), 1, k4));
  }
}

}  // namespace safegap::analysis
