// The bounds that the paper proves in continuous time.

#ifndef SAFEGAP_CORE_ANALYSIS_THEOREM_H_
#define SAFEGAP_CORE_ANALYSIS_THEOREM_H_

namespace safegap::analysis {

// What Lemma 1 and Theorem 1 are stated in. Rates of h are in its unit per second.
struct Theorem {
  double alpha_per_s = 0;
  double observer_gain_per_s = 0;  // k_b
  double rate_bound = 0;           // b_h
  double initial_error = 0;        // |e0|

  // b_h/k_b: where the error's bound settles, and the least σ of the theorem's second part.
  double SteadyError() const { return rate_bound / observer_gain_per_s; }
  // Lemma 1's bound on |e|.
  double ErrorBound(double time_s) const;
  // max(|e0|, b_h/k_b): the least σ of the first part, which holds from any h >= 0.
  double LargestError() const;
  // The least starting h of the second part. Infinite unless k_b > α.
  double NeededMargin() const;
  // y(t), below which h never falls, for any σ and any starting h.
  double MarginBound(double sigma, double initial_margin, double time_s) const;
  // The set of h at or above this level is invariant, for any σ: the theorem's third remark.
  double InvariantLevel(double sigma) const { return (sigma - LargestError()) / alpha_per_s; }
};

}  // namespace safegap::analysis

#endif  // SAFEGAP_CORE_ANALYSIS_THEOREM_H_
