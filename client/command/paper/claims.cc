#include "client/command/paper/claims.h"

#include <algorithm>
#include <complex>
#include <cstddef>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "base/status_macros.h"

namespace safegap::paper {
namespace {

using absl::StrFormat;
using analysis::ExampleRun;
using analysis::Moment;
using analysis::TruckLoop;

// Case 1 starts at h = 0, which rounding may miss.
constexpr double kRoundingM = 1e-6;

void JudgeObserver(const Results& results, std::vector<Claim>& claims) {
  const std::vector<Moment>& moments = results.example1.moments;
  double fastest = 0;
  for (std::size_t i = 1; i < moments.size(); ++i) {
    fastest = Max(fastest, Abs(moments[i].disturbance - moments[i - 1].disturbance));
  }
  fastest /= analysis::kExampleStepS;
  const double rate_bound = analysis::Example1().theorem().rate_bound;
  claims.push_back({"Example 2", "b changes no faster than b_h.",
                    StrFormat("At most %.5f m/s², and b_h is %.5f m/s².", fastest, rate_bound),
                    fastest <= rate_bound});

  double excess = -kInfinity;
  double previous = kInfinity;
  bool falls = true;
  std::string errors;
  for (std::size_t i = 0; i < kExample2Gains.size(); ++i) {
    const analysis::Theorem theorem = analysis::Example2(kExample2Gains[i]).theorem();
    const auto error = [](const Moment& m) { return Abs(m.disturbance - m.estimate); };
    const ExampleRun& run = results.example2[i];
    excess =
        Max(excess,
            run.Largest([&](const Moment& m) { return error(m) - theorem.ErrorBound(m.time_s); }));
    const double settled = run.Largest(error, 30);
    falls &= settled < previous;
    previous = settled;
    absl::StrAppendFormat(&errors, "%s%.3f", i > 0 ? ", " : "", settled);
  }
  claims.push_back({"Lemma 1", "The observer's error keeps within its bound.",
                    excess <= 1e-6 ? "It does for all four gains, to within 1e-6 m/s."
                                   : StrFormat("|e| exceeds it by %g m/s.", excess),
                    excess <= 1e-6});
  claims.push_back({"Example 2", "The error falls as k_b rises.",
                    absl::StrCat("After 30 s, |e| reaches ", errors, " m/s."), falls});
}

void JudgeCases(const Results& results, std::vector<Claim>& claims) {
  const auto summary = [&](int number) {
    const ExampleRun& run = results.Case(number);
    return StrFormat("Lowest h %.3f m, mean %.3f m.",
                     Abs(run.min_margin_m) < kRoundingM ? 0 : run.min_margin_m, run.mean_margin_m);
  };
  const auto safe = [&](int number) { return results.Case(number).min_margin_m >= -kRoundingM; };
  const auto mean = [&](int number) { return results.Case(number).mean_margin_m; };
  const auto at = [&](int number, double time_s) { return results.Case(number).At(time_s).margin; };
  claims.push_back({"Case 1", "A σ that covers |e₀| is safe from h = 0, but conservative.",
                    summary(1), safe(1) && mean(1) > 2 * mean(3)});
  claims.push_back({"Case 2", "σ = b_h/k_b is unsafe from h = 0.", summary(2), !safe(2)});
  claims.push_back({"Case 3", "The same σ is safe from the starting margin, and not conservative.",
                    summary(3),
                    safe(3) && mean(3) < std::min({mean(1), mean(4), mean(5), mean(6)})});
  claims.push_back({"Case 4", "The worst-case controller is conservative.", summary(4),
                    safe(4) && mean(4) > 2 * mean(3)});
  claims.push_back(
      {"Case 5", "Wang and Xu's is less so, but keeps too much margin for good.",
       StrFormat("%s At 60 s, %.3f m above case 3.", summary(5), at(5, 60) - at(3, 60)),
       safe(5) && mean(5) < mean(4) && at(5, 60) > at(3, 60) + 1});
  claims.push_back({"Case 6", "Daş and Murray's is conservative at first.",
                    StrFormat("%s Above case 3 by %.3f m at 2 s and %.3f m at 60 s.", summary(6),
                              at(6, 2) - at(3, 2), at(6, 60) - at(3, 60)),
                    safe(6) && at(6, 2) > at(3, 2) + 1 && Abs(at(6, 60) - at(3, 60)) < 0.01});
}

absl::Status JudgeStability(const TruckLoop& loop, std::vector<Claim>& claims) {
  TruckLoop printed = loop;
  printed.as_printed = true;
  SAFEGAP_ASSIGN_OR_RETURN(const auto root, analysis::RightmostRoot(analysis::Linearise(loop)));
  SAFEGAP_ASSIGN_OR_RETURN(const auto printed_root,
                           analysis::RightmostRoot(analysis::Linearise(printed)));
  const auto pair = [](std::complex<double> s) {
    return StrFormat("%.3f ± %.3fj", s.real(), s.imag());
  };
  claims.push_back({"Example 4", "α = 0.25/s and k_b = 0.55/s are stable with 0.8 s of delay.",
                    StrFormat("The rightmost roots are %s per s.", pair(root)), root.real() < 0});

  std::string gains;
  bool shrinks = true;
  double previous = kInfinity;
  for (const double delay_s : kChartDelaysS) {
    TruckLoop delayed = loop;
    delayed.delay_s = delay_s;
    const double largest = analysis::LargestStableObserverGain(delayed);
    shrinks &= largest < previous;
    previous = largest;
    absl::StrAppendFormat(&gains, "%s%.3f/s at %g s", gains.empty() ? "" : ", ", largest, delay_s);
  }
  claims.push_back({"Example 4", "Delay limits k_b, and more delay limits it more.",
                    absl::StrCat("The largest stable k_b is ", gains, "."), shrinks});

  claims.push_back(
      {"Example 4", "The printed H(s) is the loop's characteristic function.",
       StrFormat("It leaves out the controller's own c v² term, which takes 2 c v* from "
                 "the coefficient of s². Its rightmost roots are %s, not %s.",
                 pair(printed_root), pair(root)),
       std::abs(root - printed_root) < 1e-6, "slip"});
  const double formula_s = analysis::CriticalDelayByPrintedFormula(loop);
  const double critical_s = analysis::CriticalDelay(loop).delay_s;
  claims.push_back(
      {"Example 4", "The critical delay is arcsin(Ω/κ)/Ω, so no gains are stable at 3.2 s.",
       StrFormat("That is the wrong branch of the arcsine, and gives %.3f s. The printed "
                 "H(s) has %.3f s and the real loop %.3f s, so tiny gains are stable.",
                 formula_s, analysis::CriticalDelay(printed).delay_s, critical_s),
       Abs(formula_s - critical_s) < 1e-3, "slip"});
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::vector<Claim>> JudgeClaims(const Results& results) {
  std::vector<Claim> claims;
  claims.push_back({"Example 1", "A barrier that ignores the grade is unsafe.",
                    StrFormat("h falls to %.3f m.", results.example1.min_margin_m),
                    results.example1.min_margin_m < 0});
  JudgeObserver(results, claims);
  JudgeCases(results, claims);
  SAFEGAP_RETURN_IF_ERROR(JudgeStability(results.example4_loop, claims));

  const analysis::Theorem theorem = analysis::Example4().theorem();
  claims.push_back(
      {"Example 4", "σ is 1.96 m/s and the starting margin 10.1 m.",
       StrFormat("%.3f m/s and %.3f m.", theorem.SteadyError(), theorem.NeededMargin()),
       Abs(theorem.SteadyError() - 1.96) <= 0.005 && Abs(theorem.NeededMargin() - 10.1) <= 0.05});
  const report::Point lowest = results.example4.lowest_margin;
  claims.push_back({"Example 4", "The truck stays safe despite the delay.",
                    StrFormat("On this page's drive, not the authors': lowest h %.3f m, at %.1f s. "
                              "No theorem covers this.",
                              lowest.y, lowest.x),
                    lowest.y >= 0, "not on this drive"});
  return claims;
}

}  // namespace safegap::paper
