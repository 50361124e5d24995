// The truth that a scenario describes: a truck, a lead and a road that do the worst the config
// allows.

#ifndef SAFEGAP_TESTS_FALSIFIER_WORLD_H_
#define SAFEGAP_TESTS_FALSIFIER_WORLD_H_

#include <deque>

#include "safegap/core/state.h"
#include "tests/falsifier/scenario.h"
#include "tests/support/plant.h"

namespace safegap::falsifier {

class World {
 public:
  struct Readings {
    State<> state;
    LeadNews<> news;
    bool another_lead = false;  // announced or not
  };

  explicit World(const Scenario& scenario);

  // What the vehicle reports now.
  Readings Read();
  // Applies a command and moves on to the next sample. Returns the lowest margin on the way.
  double Advance(double command);

  const testing::Truck& truck() const { return truck_; }
  const testing::Lead& lead() const { return lead_; }
  double gap() const { return lead_.position - truck_.position; }
  double margin() const;

 private:
  bool ChangeLead(LeadNews<>& news);
  void PlaceLead(double margin_m, double speed_mps);
  double Noisy(double unsafe_error);
  double NominalAccel();
  double NextPeriod();
  double LeadAccel() const;
  void Wander();

  const Scenario& scenario_;
  const Config& config_;
  Random random_;
  testing::Truck truck_;
  testing::Lead lead_;
  double road_low_;
  double road_high_;
  double stamp_s_;  // the time as the filter is told it
  int sample_ = 0;
  double applied_ = kUnset;
  bool changed_ = false;
  double lead_returns_s_ = 0;
  double next_whim_s_ = 0;
  double lead_whim_ = 0;
  double road_whim_ = 0;
  std::deque<LeadNews<>> in_transit_;
};

}  // namespace safegap::falsifier

#endif  // SAFEGAP_TESTS_FALSIFIER_WORLD_H_
