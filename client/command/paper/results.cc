#include "client/command/paper/results.h"

#include <utility>

#include "absl/strings/str_cat.h"

namespace safegap::paper {
namespace {

constexpr double kLongestDriveS = 7 * 24 * 3600;

absl::Status FollowWithDelay(const drive::Drive& drive, DelayedRun& run) {
  if (drive.duration_s() > kLongestDriveS) {
    return absl::OutOfRangeError(absl::StrCat(drive.name(), " lasts ", drive.duration_s(),
                                              " s; Example 4 takes a week at the most"));
  }
  drive::Drive::Cursor cursor(drive);
  const analysis::Traffic traffic{[&](double time_s) { return cursor.SpeedAt(time_s); },
                                  [&](double time_s, double gap_m) {
                                    return cursor.GradeAt(cursor.DistanceAt(time_s) - gap_m);
                                  }};
  const auto watch = [&](const analysis::Moment& m) {
    run.grade_percent.Add(m.time_s, 100 * traffic.grade(m.time_s, m.x[0]));
    run.lead_speed.Add(m.time_s, traffic.lead_speed_mps(m.time_s));
    run.speed.Add(m.time_s, m.x[1]);
    run.margin.Add(m.time_s, m.margin);
    run.input.Add(m.time_s, m.input[0]);
    run.disturbance.Add(m.time_s, m.disturbance);
    run.mismatch.Add(m.time_s, m.mismatch);
    run.estimate.Add(m.time_s, m.estimate);
    if (m.margin < run.lowest_margin.y) run.lowest_margin = {m.time_s, m.margin};
  };
  const double step_s = drive.duration_s() <= 3600 ? 0.01 : 0.04;
  return analysis::Follow(analysis::Example4(), traffic, drive.duration_s(), step_s, watch);
}

}  // namespace

absl::StatusOr<Results> ComputeResults(const drive::Drive& drive) {
  Results results;
  absl::Status status = FollowWithDelay(drive, results.example4);
  const auto run = [&status](const analysis::Example& example) {
    absl::StatusOr<analysis::ExampleRun> outcome = analysis::RunExample(example);
    status.Update(outcome.status());
    return std::move(outcome).value_or(analysis::ExampleRun());
  };
  results.example1 = run(analysis::Example1());
  for (const double gain : kExample2Gains)
    results.example2.push_back(run(analysis::Example2(gain)));
  for (int i = 1; i <= 6; ++i) results.example3.push_back(run(analysis::Example3(i)));
  results.fading_sigma = run(analysis::FadingSigmaExample(kShownSigmaFadePerM));
  results.linear_alpha = run(analysis::LimitedAlphaExample(kUnset));
  results.limited_alpha = run(analysis::LimitedAlphaExample(kShownAlphaLimitMps));
  const absl::StatusOr<Parameters> delayed = Parameters::Create(analysis::Example4().config);
  status.Update(delayed.status());
  if (!status.ok()) return status;
  results.example4_loop = analysis::LoopOf(*delayed, analysis::kExampleSpeedMps);
  return results;
}

}  // namespace safegap::paper
