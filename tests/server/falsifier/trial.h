// One closed-loop run of the server's fleet layer against a scenario's world, with every claim of
// its answers checked against the truth.

#ifndef SAFEGAP_TESTS_SERVER_FALSIFIER_TRIAL_H_
#define SAFEGAP_TESTS_SERVER_FALSIFIER_TRIAL_H_

#include <cstdint>
#include <string_view>
#include <vector>

#include "tests/server/falsifier/scenario.h"

namespace safegap::falsifier {

struct Verdict {
  // The lowest true h and gap, between samples too, while each was promised to stay above 0.
  double lowest_promised_margin_m = kInfinity;
  double lowest_promised_gap_m = kInfinity;  // where only the gap was
  std::int64_t samples = 0;
  std::int64_t guaranteed = 0;
  std::int64_t only_collision_free = 0;
  std::uint64_t digest = 0;  // of every answer, with all its diagnostics
  // The first claim that proved false, if any. A violation is a promise broken in the world itself.
  std::string_view false_claim;
  bool is_violation = false;
  double time_s = 0;
};

struct TrialOptions {
  // Hides a part of the world from the guard, to show that the search can succeed.
  std::string_view without;
  bool violations_only = false;  // passes over every other false claim
  bool trace = false;            // prints each sample and each config
};

// The values of TrialOptions::without.
std::vector<std::string_view> HideableParts();

Verdict RunTrial(const Scenario& scenario, const TrialOptions& options);

}  // namespace safegap::falsifier

#endif  // SAFEGAP_TESTS_SERVER_FALSIFIER_TRIAL_H_
