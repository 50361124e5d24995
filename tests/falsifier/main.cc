// Searches for a run in which the guard promised h >= 0 and h went below it. Each climb draws a
// scenario at random and mutates it toward a lower margin; the result depends on the seed alone.

#include <algorithm>
#include <atomic>
#include <cmath>
#include <mutex>
#include <thread>
#include <vector>

#include "absl/flags/flag.h"
#include "absl/flags/parse.h"
#include "absl/strings/str_format.h"
#include "tests/falsifier/trial.h"

ABSL_FLAG(std::int64_t, runs, 10000, "How many closed-loop runs to make");
ABSL_FLAG(std::uint64_t, seed, 1, "The seed of the search");
ABSL_FLAG(unsigned, threads, std::thread::hardware_concurrency(), "How many climbs run at once");
ABSL_FLAG(std::string, without, "", "Take out of the guard: delay, floor, lag, noise or share");
ABSL_FLAG(bool, trace, false, "Print each sample of a run that fails");

namespace safegap::falsifier {
namespace {

constexpr int kRunsPerClimb = 20;
constexpr double kToleranceM = 1e-6;

struct Tally {
  void Add(const Tally& other) {
    runs += other.runs;
    promising_runs += other.promising_runs;
    close_runs += other.close_runs;
    samples += other.samples;
    guaranteed += other.guaranteed;
    lowest_m = std::min(lowest_m, other.lowest_m);
  }

  std::int64_t runs = 0;
  std::int64_t promising_runs = 0;
  std::int64_t close_runs = 0;  // that came within 0.1 m
  std::int64_t samples = 0;
  std::int64_t guaranteed = 0;
  double lowest_m = kInfinity;
};

Genome Mutate(Genome genome, Random& random) {
  const double rate = random.Between(0.03, 0.25);
  for (double& gene : genome) {
    if (random.Unit() >= rate) continue;
    gene = random.Unit() < 0.4 ? random.Unit()
                               : std::clamp(gene + random.Between(-0.1, 0.1), 0.0, 1 - 1e-12);
  }
  return genome;
}

void Report(std::int64_t climb, const Scenario& scenario, const Verdict& verdict) {
  static std::mutex output;
  const std::lock_guard lock(output);
  if (verdict.lowest_promised_margin_m < -kToleranceM) {
    absl::PrintF("VIOLATION in climb %d: h fell to %g m after a guaranteed answer\n", climb,
                 verdict.lowest_promised_margin_m);
  } else {
    absl::PrintF("FALSE CLAIM in climb %d: %s\n", climb, verdict.false_claim);
  }
  for (const ConfigField& field : ConfigFields()) {
    const double value = scenario.config.*field.member;
    if (!IsUnset(value)) absl::PrintF("  %s: %g\n", std::string(field.name), value);
  }
  if (absl::GetFlag(FLAGS_trace)) RunTrial(scenario, absl::GetFlag(FLAGS_without), true);
}

// False if the climb found a fault.
bool Climb(std::int64_t climb, std::int64_t runs, Tally& tally) {
  const std::string without = absl::GetFlag(FLAGS_without);
  Random random(Random(absl::GetFlag(FLAGS_seed)).Next() ^ Random(climb).Next());
  Genome best{};
  double best_m = kInfinity;
  for (std::int64_t run = 0; run < runs; ++run) {
    Genome genome{};
    if (run < 3 || best_m == kInfinity) {
      for (double& gene : genome) gene = random.Unit();
    } else {
      genome = Mutate(best, random);
    }
    const Scenario scenario = Decode(genome);
    const Verdict verdict = RunTrial(scenario, without);
    const double margin_m = verdict.lowest_promised_margin_m;
    tally.Add({1, margin_m < kInfinity ? 1 : 0, margin_m < 0.1 ? 1 : 0, verdict.samples,
               verdict.guaranteed, margin_m});
    if (margin_m < -kToleranceM || !verdict.false_claim.empty()) {
      Report(climb, scenario, verdict);
      return false;
    }
    if (margin_m < best_m) {
      best = genome;
      best_m = margin_m;
    }
  }
  return true;
}

int Search() {
  const std::int64_t runs = absl::GetFlag(FLAGS_runs);
  std::atomic<std::int64_t> next_climb = 0;
  std::atomic<bool> sound = true;
  std::vector<Tally> tallies(std::max(absl::GetFlag(FLAGS_threads), 1U));
  {
    std::vector<std::jthread> threads;
    threads.reserve(tallies.size());
    for (Tally& tally : tallies) {
      threads.emplace_back([&] {
        while (sound) {
          const std::int64_t climb = next_climb++;
          const std::int64_t left = runs - climb * kRunsPerClimb;
          if (left <= 0) break;
          if (!Climb(climb, std::min<std::int64_t>(left, kRunsPerClimb), tally)) sound = false;
        }
      });
    }
  }
  Tally total;
  for (const Tally& tally : tallies) total.Add(tally);
  absl::PrintF("%d runs, %d with a guarantee, %d of them within 0.1 m of h = 0\n", total.runs,
               total.promising_runs, total.close_runs);
  absl::PrintF("%d samples, %.1f %% guaranteed; lowest h after a guarantee %.6f m\n", total.samples,
               100.0 * static_cast<double>(total.guaranteed) / static_cast<double>(total.samples),
               total.lowest_m);
  // A guard that promises nothing would pass too easily.
  if (sound && total.promising_runs * 2 <= total.runs) {
    absl::PrintF("TOO FEW runs were guaranteed for the search to mean anything\n");
    return 1;
  }
  return sound ? 0 : 1;
}

}  // namespace
}  // namespace safegap::falsifier

int main(int argc, char** argv) {
  absl::ParseCommandLine(argc, argv);
  const std::string without = absl::GetFlag(FLAGS_without);
  const std::vector<std::string> parts = {"", "delay", "floor", "lag", "noise", "share"};
  if (std::find(parts.begin(), parts.end(), without) == parts.end()) {
    absl::FPrintF(stderr, "--without takes delay, floor, lag, noise or share\n");
    return 2;
  }
  return safegap::falsifier::Search();
}
