// The paper's four examples, and its two open ends, in continuous time.

#ifndef SAFEGAP_CORE_ANALYSIS_EXAMPLES_H_
#define SAFEGAP_CORE_ANALYSIS_EXAMPLES_H_

#include <numbers>
#include <vector>

#include "absl/status/statusor.h"
#include "core/analysis/theorem.h"
#include "core/analysis/truck.h"

namespace safegap::analysis {

// The road of Examples 1 to 3 has the angle Φ sin(ω t), and their lead a constant speed.
inline constexpr double kExampleRoadAngleRad = 10 * std::numbers::pi / 180;
inline constexpr double kExampleRoadRadPerS = 0.05 * 2 * std::numbers::pi;
inline constexpr double kExampleSpeedMps = 20;
inline constexpr double kExampleDurationS = 60;
inline constexpr double kExampleStepS = 0.005;

Traffic ExampleTraffic();

// A filter for the paper's truck, and where it starts.
struct Example {
  Config config;
  double initial_margin_m = 0;
  double initial_error_mps = 0;  // e0, on the unsafe side: the paper gives only its size

  Theorem theorem() const;
};

// The plain barrier.
Example Example1();
// The observer with this gain and no σ, from |e0| = 5 m/s.
Example Example2(double observer_gain_per_s);
// Cases 1 to 3 are the paper's policy, and 4 to 6 its rivals.
Example Example3(int which_case);
// With the delay of 0.8 s.
Example Example4();
// Case 1 of Example 3 with a σ that fades inside the safe set.
Example FadingSigmaExample(double sigma_fade_per_m);
// Case 3 of Example 3 from 150 m of margin, with α h limited. kUnset: no limit.
Example LimitedAlphaExample(double alpha_limit_mps);

// The β and ν behind Wang and Xu's σ.
struct WangXuConstants {
  double beta;
  double nu;
};
WangXuConstants WangXuConstantsOf(const Example& example);

// Runs the example in this traffic. Fails as Integrate does, or if its config is invalid.
absl::Status Follow(const Example& example, const Traffic& traffic, double duration_s,
                    double step_s, const std::function<void(const Moment&)>& watch);

// A run in the paper's own traffic.
struct ExampleRun {
  std::vector<Moment> moments;  // kExampleStepS apart
  double min_margin_m = 0;
  double time_of_min_margin_s = 0;
  double max_margin_m = 0;
  double mean_margin_m = 0;

  const Moment& At(double time_s) const;
  // The largest value of a quantity from this time on.
  double Largest(const std::function<double(const Moment&)>& quantity, double from_s = 0) const;
};

absl::StatusOr<ExampleRun> RunExample(const Example& example);

}  // namespace safegap::analysis

#endif  // SAFEGAP_CORE_ANALYSIS_EXAMPLES_H_
