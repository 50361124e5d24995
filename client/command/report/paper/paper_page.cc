#include "client/command/report/paper/paper_page.h"

#include <cmath>
#include <cstddef>
#include <functional>
#include <numbers>
#include <utility>

#include "absl/strings/str_format.h"
#include "client/command/report/page.h"
#include "client/command/report/paper/scheme.h"
#include "client/command/report/paper/stability_chart.h"

namespace safegap::paper {
namespace {

using absl::StrFormat;
using analysis::ExampleRun;
using analysis::Moment;
using report::Line;
using report::Page;
using report::Plot;

constexpr const char* kTimeAxis = "time (s)";

std::vector<report::Point> Curve(const ExampleRun& run,
                                 const std::function<double(const Moment&)>& quantity) {
  report::Envelope envelope;
  for (const Moment& moment : run.moments) envelope.Add(moment.time_s, quantity(moment));
  return envelope.Points();
}

Plot MarginPlot(std::vector<Line> lines, int height) {
  return {.x_label = kTimeAxis,
          .y_label = "margin h (m)",
          .lines = std::move(lines),
          .shows_zero = true,
          .height = height};
}

Line MarginLine(const std::string& label, const ExampleRun& run, int pen) {
  return {label, Curve(run, &Moment::margin), pen};
}

void AddExample1(const ExampleRun& run, Page& page) {
  const analysis::Traffic traffic = analysis::ExampleTraffic();
  const auto degrees = [&](const Moment& m) {
    return std::atan(traffic.grade(m.time_s, 0)) * 180 / std::numbers::pi;
  };
  page.AddHeading("Example 1: a barrier that ignores the road");
  page.AddFigure(
      "Figure 2. The road rises and falls, and each descent takes h below 0.",
      {{kTimeAxis, "road angle φ (°)", {{"road", Curve(run, degrees)}}},
       MarginPlot({MarginLine("plain barrier", run, 0)}, 150),
       {kTimeAxis, "b (m/s)", {{"the road's effect on dh/dt", Curve(run, &Moment::disturbance)}}}});
}

void AddExample2(const std::vector<ExampleRun>& runs, Page& page) {
  const ExampleRun& any = runs.front();
  const auto rate = [&](const Moment& m) {
    const Moment& before = any.At(m.time_s - analysis::kExampleStepS);
    const Moment& after = any.At(m.time_s + analysis::kExampleStepS);
    return Abs(after.disturbance - before.disturbance) / (after.time_s - before.time_s);
  };
  const double rate_bound = analysis::Example1().theorem().rate_bound;
  const Plot rates{
      kTimeAxis,
      "rate of b (m/s²)",
      {{"|db/dt|", Curve(any, rate)},
       {"b_h", {{0, rate_bound}, {analysis::kExampleDurationS, rate_bound}}, report::kBoundPen}}};
  Plot errors{.x_label = kTimeAxis, .y_label = "observer error |e| (m/s)", .height = 260};
  for (std::size_t i = 0; i < runs.size(); ++i) {
    errors.lines.push_back(
        {StrFormat("k_b = %g/s", kExample2Gains[i]),
         Curve(runs[i], [](const Moment& m) { return Abs(m.disturbance - m.estimate); }),
         static_cast<int>(i)});
  }
  for (const double gain : kExample2Gains) {
    const analysis::Theorem theorem = analysis::Example2(gain).theorem();
    errors.lines.push_back(
        {gain == kExample2Gains.back() ? "Lemma 1's bound for each" : "",
         Curve(any, [&](const Moment& m) { return theorem.ErrorBound(m.time_s); }),
         report::kBoundPen});
  }
  page.AddHeading("Example 2: the observer");
  page.AddFigure(
      "Figure 3. From |e₀| = 5 m/s, a larger gain brings the error down sooner and further.",
      {rates, errors});
}

void AddExample3(const Results& results, Page& page) {
  const auto line = [&](int number, const char* label, int pen) {
    return MarginLine(StrFormat("case %d: %s", number, label), results.Case(number), pen);
  };
  const analysis::Example third = analysis::Example3(3);
  const analysis::Theorem theorem = third.theorem();
  const Line bound{"y(t) of case 3",
                   Curve(results.Case(3),
                         [&](const Moment& m) {
                           return theorem.MarginBound(m.sigma, third.initial_margin_m, m.time_s);
                         }),
                   report::kBoundPen};
  page.AddHeading("Example 3: the controller and three rivals");
  page.AddParagraph(
      "Each case starts with e₀ = -10 m/s. The paper only describes cases 4 to 6, so their laws "
      "are "
      "reconstructions from those methods' own arguments.");
  page.AddFigure("Figure 4. Above, the two parts of Theorem 1. Below, case 3 beside its rivals.",
                 {MarginPlot({line(1, "large σ", 1), line(2, "small σ from h = 0", 2),
                              line(3, "small σ from the starting margin", 0), bound},
                             240),
                  MarginPlot({line(3, "the paper's", 0), line(4, "worst case", 3),
                              line(5, "Wang and Xu", 4), line(6, "Daş and Murray", 5)},
                             240)});
}

void AddExample4(const Results& results, const std::string& drive_name, Page& page) {
  page.AddHeading("Example 4: input delay");
  page.AddFigure(
      "Figure 5, left. The real loop is stable below each line.",
      {StabilityChart(results.example4_loop, {kChartDelaysS.begin(), kChartDelaysS.end()})});
  page.AddParagraph(
      "The authors' road data is not available, so this run follows another drive, with their "
      "gains, "
      "σ, |e₀| and starting margin. The first command acts until the delay has passed. As in the "
      "paper, nothing limits u or keeps the speed from going below 0.");
  page.AddFact("Drive", drive_name);
  const DelayedRun& run = results.example4;
  Plot margin = MarginPlot({{"with 0.8 s of delay", run.margin.Points()}}, 180);
  margin.marks.push_back(
      {StrFormat("lowest h: %.3f m at %.1f s", run.lowest_margin.y, run.lowest_margin.x),
       run.lowest_margin});
  page.AddFigure(
      "Figure 5, middle and right. The observer takes the undelayed command, so it sees the delay "
      "as "
      "part of the disturbance.",
      {{kTimeAxis, "grade (%)", {{"under the truck", run.grade_percent.Points()}}},
       {kTimeAxis,
        "speed (m/s)",
        {{"truck", run.speed.Points()}, {"lead", run.lead_speed.Points(), 1}}},
       margin,
       {kTimeAxis,
        "u (m/s²)",
        {{"command, before grade, rolling and air resistance", run.input.Points()}}},
       {kTimeAxis,
        "b (m/s)",
        {{"b of the road and the delay", run.mismatch.Points(), 1},
         {"b of the road alone", run.disturbance.Points(), 2},
         {"the observer's estimate", run.estimate.Points()}}}});
}

void AddOpenEnds(const Results& results, Page& page) {
  page.AddHeading("Open end: a σ that fades");
  page.AddParagraph(StrFormat(
      "σ exp(-fade h) is whole at the edge of the safe set, and the first part of Theorem 1 needs "
      "it "
      "only there. So that part stays, and the second is lost. Case 1's mean h falls from %.1f to "
      "%.1f m.",
      results.Case(1).mean_margin_m, results.fading_sigma.mean_margin_m));
  page.AddFigure("Case 1 with a constant σ and a fading one.",
                 {MarginPlot({MarginLine("constant σ", results.Case(1), 1),
                              MarginLine(StrFormat("fade %g/m", kShownSigmaFadePerM),
                                         results.fading_sigma, 0)},
                             200)});

  const auto speed = [](const Moment& m) { return m.x[1]; };
  const std::string limited = StrFormat("limit %g m/s", kShownAlphaLimitMps);
  page.AddHeading("Open end: an α that saturates");
  page.AddParagraph(StrFormat(
      "α h/(1 + |α h|/limit) lets h fall no faster than α h does, so both parts of Theorem 1 stay. "
      "From far behind, the truck's top speed falls from %.1f to %.1f m/s, and closing up takes "
      "longer.",
      results.linear_alpha.Largest(speed), results.limited_alpha.Largest(speed)));
  page.AddFigure("Case 3 from far behind, with a linear α and a saturating one.",
                 {{kTimeAxis,
                   "speed (m/s)",
                   {{"linear α", Curve(results.linear_alpha, speed), 1},
                    {limited, Curve(results.limited_alpha, speed)}}},
                  MarginPlot({MarginLine("linear α", results.linear_alpha, 1),
                              MarginLine(limited, results.limited_alpha, 0)},
                             150)});
}

}  // namespace

std::string PaperPage(const Results& results, const std::vector<Claim>& claims,
                      const std::string& drive_name) {
  Page page("The paper, recomputed by safegap");
  page.AddParagraph(
      "Alan, Molnar, Daş, Ames and Orosz, “Disturbance Observers for Robust Safety-critical "
      "Control "
      "with Control Barrier Functions”. Every curve and result here is integrated in continuous "
      "time "
      "from the paper's parameters. The margin h is the gap less 5 m and two seconds of travel, b "
      "is "
      "the road's effect on dh/dt, and e is b less its estimate b̂.");
  page.AddDrawing("Figure 1. The method.", kSchemeSvg);
  page.AddHeading("Claim against result");
  std::vector<std::vector<std::string>> rows = {{"Where", "Claim", "Result", "Verdict"}};
  for (const Claim& claim : claims)
    rows.push_back({claim.where, claim.claim, claim.result, claim.verdict()});
  page.AddTable(rows);
  AddExample1(results.example1, page);
  AddExample2(results.example2, page);
  AddExample3(results, page);
  AddExample4(results, drive_name, page);
  AddOpenEnds(results, page);
  return page.Html();
}

}  // namespace safegap::paper
