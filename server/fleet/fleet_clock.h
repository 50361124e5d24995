// A fleet's own time, by which its vehicles expire.
//
// Time stamps cannot simply be compared: vehicles may count from different origins, and one may be
// wrong by years. So the clock adds up steps instead. A state vouches that its step has passed
// since the vehicle was last heard, up to a 32nd of the expiry; the clock moves to the latest
// moment that anyone vouches for. It does not depend on the order of the states in a request.
//
// A refused state vouches for nothing, unless it lacked only room and no state of its request was
// taken. Otherwise a full fleet whose vehicles have all left would never see them expire.

#ifndef SAFEGAP_SERVER_FLEET_FLEET_CLOCK_H_
#define SAFEGAP_SERVER_FLEET_FLEET_CLOCK_H_

#include "safegap/core/real.h"

namespace safegap::server {

struct FleetClock {
  double elapsed_s = 0;
  double next_sweep_s = 0;        // on elapsed_s
  double latest_time_s = kUnset;  // the latest time stamp of any vehicle
};

// Moves a clock through one request.
class ClockAdvance {
 public:
  ClockAdvance(const FleetClock& clock, double expiry_s)
      : before_(clock),
        longest_step_s_(expiry_s / 32),
        elapsed_s_(clock.elapsed_s),
        latest_time_s_(IsUnset(clock.latest_time_s) ? -kInfinity : clock.latest_time_s) {}

  // Takes a vehicle's word that `step_s` has passed since `heard_at_s`. Returns the moment that it
  // vouches for.
  double Vouch(double heard_at_s, double step_s) {
    const double moment_s = heard_at_s + Min(step_s, longest_step_s_);
    elapsed_s_ = Max(elapsed_s_, moment_s);
    return moment_s;
  }

  // The same for a state at `time_s`, from a vehicle whose previous one, if any, was at
  // `previous_time_s`.
  double Hear(double time_s, double previous_time_s, double heard_at_s) {
    latest_time_s_ = Max(latest_time_s_, time_s);
    if (!IsUnset(previous_time_s)) [[likely]] {
      return Vouch(heard_at_s, time_s - previous_time_s);
    }
    // A newcomer has no step of its own. It counts only if it plainly continues the fleet's time.
    const double ahead_s = time_s - before_.latest_time_s;
    return Vouch(before_.elapsed_s, ahead_s > 0 && ahead_s <= longest_step_s_ ? ahead_s : 0);
  }

  // For a request of which no state was taken, since there was no room. `time_s` is the latest.
  void HearOutsiders(double time_s) {
    const double ahead_s = time_s - before_.latest_time_s;
    Vouch(before_.elapsed_s, ahead_s > 0 ? ahead_s : 0);
  }

  FleetClock after() const {
    return {elapsed_s_, before_.next_sweep_s,
            latest_time_s_ > -kInfinity ? latest_time_s_ : kUnset};
  }

 private:
  FleetClock before_;
  double longest_step_s_;
  double elapsed_s_;
  double latest_time_s_;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_FLEET_FLEET_CLOCK_H_
