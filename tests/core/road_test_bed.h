// One filter in closed loop with a truck and its lead, with a hook for each thing a test may vary.

#ifndef SAFEGAP_TESTS_CORE_ROAD_TEST_BED_H_
#define SAFEGAP_TESTS_CORE_ROAD_TEST_BED_H_

#include <algorithm>
#include <functional>
#include <vector>

#include "safegap/core/vehicle_filter.h"
#include "tests/support/plant.h"

namespace safegap::testing {

inline Config ReferenceTruck(Policy policy = Policy::kGuarded) {
  return {.policy = policy, .delay_s = policy == Policy::kGuarded ? 0.8 : 0};
}

struct Tick {
  Answer<> answer;
  double time;
  double speed;
  double lowest_margin;  // until the next tick
  double true_error;     // b - b̂
};

// Consecutive ticks, and what tests ask of them.
struct Ticks : std::vector<Tick> {
  template <class Get>
  double Least(Get get) const {
    double least = kInfinity;
    for (const Tick& tick : *this) least = std::min(least, get(tick));
    return least;
  }
  double LowestMargin() const {
    return Least([](const Tick& t) { return t.lowest_margin; });
  }
  double LowestAccel() const {
    return Least([](const Tick& t) { return t.answer.accel_mps2; });
  }
  double HighestAccel() const {
    return -Least([](const Tick& t) { return -t.answer.accel_mps2; });
  }
  double HighestSpeed() const {
    return -Least([](const Tick& t) { return -t.speed; });
  }
  // E - |e| at its least.
  double LeastBoundSlack() const {
    return Least(
        [](const Tick& t) { return t.answer.observer_error_bound_mps - std::abs(t.true_error); });
  }
  std::size_t Count(std::uint32_t flag) const {
    return std::count_if(begin(), end(), [&](const Tick& t) { return t.answer.has(flag); });
  }
  bool AllGuaranteed() const { return Count(flag::kGuaranteed) == size(); }
};

class RoadTestBed {
 public:
  // Both vehicles start at `speed`, on a constant grade, `margin` apart.
  RoadTestBed(const Config& config, double speed, double margin, double grade = 0)
      : filter(Parameters::Create(config).value()), period(config.control_period_s) {
    truck.drag = config.drag_per_m;
    truck.delay = config.delay_s;
    truck.lag = config.actuator_lag_s;
    truck.speed = speed;
    truck.road = Resistance(grade);
    truck.input = truck.actuator = truck.road + truck.drag * speed * speed;
    PlaceLead(margin, speed);
  }

  double gap() const { return lead.position - truck.position; }
  double margin() const {
    const Config& config = filter.parameters().config();
    return gap() - config.standstill_gap_m - config.time_headway_s * truck.speed;
  }
  void PlaceLead(double new_margin, double speed) {
    lead.position += new_margin - margin();
    lead.speed = speed;
  }

  Tick Step() {
    State<> state{truck.time, truck.speed, gap(), nominal};
    if (!IsUnset(driver)) state.applied_accel_mps2 = applied_;
    LeadNews<> news{truck.time, lead.speed, std::exchange(announce, false) ? 1.0 : 0.0};
    if (distort) distort(state, news);
    const Answer<> answer = filter.Update(state, news).value();
    const double truth = filter.parameters().config().time_headway_s * truck.road;
    Tick tick{answer, truck.time, truck.speed, margin(), truth - answer.disturbance_estimate_mps};

    truck.Command(answer.accel_mps2);
    const double end = truck.time + period;
    truck.impulse = 0;
    while (truck.time < end - 1e-12) {
      const double step = truck.NextStep(end);
      const double commanded = truck.input;
      if (!IsUnset(driver)) truck.input = driver;
      lead.Move(lead_accel, step);
      truck.Move(step, road ? road(truck.time + step) : truck.road);
      truck.input = commanded;
      tick.lowest_margin = std::min(tick.lowest_margin, margin());
    }
    truck.time = end;
    applied_ = truck.impulse / period;
    return tick;
  }

  Ticks Run(double duration) {
    Ticks ticks;
    const double end = truck.time + duration - 1e-6;
    while (truck.time < end) ticks.push_back(Step());
    return ticks;
  }

  VehicleFilter filter;
  Truck truck;
  Lead lead;
  double period;
  double nominal = 1.5;
  double lead_accel = 0;
  double driver = kUnset;  // a u that acts in place of the commands, and is reported
  bool announce = false;   // the next state says that the lead is new
  std::function<double(double time)> road;
  std::function<void(State<>&, LeadNews<>&)> distort;

 private:
  double applied_ = kUnset;
};

}  // namespace safegap::testing

#endif  // SAFEGAP_TESTS_CORE_ROAD_TEST_BED_H_
