// One closed-loop run of the guard, on the path that the server uses, against a scenario's world.

#ifndef SAFEGAP_TESTS_FALSIFIER_TRIAL_H_
#define SAFEGAP_TESTS_FALSIFIER_TRIAL_H_

#include <cstdint>
#include <string>
#include <string_view>

#include "tests/falsifier/scenario.h"

namespace safegap::falsifier {

struct Verdict {
  // The lowest true h, between samples too, after an answer that was guaranteed for the same lead.
  double lowest_promised_margin_m = kInfinity;
  std::int64_t samples = 0;
  std::int64_t guaranteed = 0;
  // Any other claim that proved false: a bound that did not hold, a false alarm, a promise
  // withdrawn.
  std::string false_claim;
};

// `without` hides a part of the world from the guard, to show that the search can succeed: "delay",
// "floor", "lag", "noise" or "share". With `trace`, prints each sample.
Verdict RunTrial(const Scenario& scenario, std::string_view without, bool trace = false);

}  // namespace safegap::falsifier

#endif  // SAFEGAP_TESTS_FALSIFIER_TRIAL_H_
