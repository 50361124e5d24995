// Searches for a run in which an answer claims what is not so. Each climb draws a scenario at
// random and mutates it toward a lower margin or gap; the result depends on the seed alone.

#include <algorithm>
#include <atomic>
#include <cmath>
#include <cstdio>
#include <map>
#include <mutex>
#include <thread>
#include <vector>

#include "absl/flags/flag.h"
#include "absl/flags/parse.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "tests/server/falsifier/trial.h"

ABSL_FLAG(std::int64_t, runs, 10000, "How many closed-loop runs to make");
ABSL_FLAG(std::uint64_t, seed, 1, "The seed of the search");
ABSL_FLAG(std::int64_t, first_climb, 0, "Where the search begins, to see a fault again at once");
ABSL_FLAG(unsigned, threads, std::thread::hardware_concurrency(), "How many climbs run at once");
ABSL_FLAG(std::string, without, "", "A part to take out of the guard or its config, such as delay");
ABSL_FLAG(bool, keep_going, false, "Go on after a fault, and count the faults of each kind");
ABSL_FLAG(bool, violations_only, false,
          "Look only for promises that are broken in the world itself");
ABSL_FLAG(bool, trace, false, "Print each sample of a run that fails");

namespace safegap::falsifier {
namespace {

constexpr std::int64_t kRunsPerClimb = 20;
constexpr double kCloseM = 0.1;
constexpr int kFaultsShown = 10;

struct Tally {
  void Add(const Verdict& verdict) {
    const std::lock_guard lock(mutex);
    ++runs;
    promising_runs += verdict.lowest_promised_margin_m < kInfinity ? 1 : 0;
    close_runs += verdict.lowest_promised_margin_m < kCloseM ? 1 : 0;
    grazing_runs += verdict.lowest_promised_gap_m < kCloseM ? 1 : 0;
    samples += verdict.samples;
    digest += verdict.digest;
    guaranteed += verdict.guaranteed;
    only_collision_free += verdict.only_collision_free;
    lowest_margin_m = std::min(lowest_margin_m, verdict.lowest_promised_margin_m);
    lowest_gap_m = std::min(lowest_gap_m, verdict.lowest_promised_gap_m);
  }

  void Print() const {
    const double percent = 100.0 / static_cast<double>(samples);
    absl::PrintF("%d runs, %d with a guarantee; %d came within %g m of h = 0, %d of a collision\n",
                 runs, promising_runs, close_runs, kCloseM, grazing_runs);
    absl::PrintF("%d samples, %.1f %% guaranteed and %.1f %% only collision_free\n", samples,
                 percent * static_cast<double>(guaranteed),
                 percent * static_cast<double>(only_collision_free));
    absl::PrintF("lowest h after a guarantee %.6f m; lowest gap after collision_free %.6f m\n",
                 lowest_margin_m, lowest_gap_m);
    absl::PrintF("digest of all answers: %016x\n", digest);
    for (const auto& [claim, count] : faults)
      absl::PrintF("%d climbs disproved \"%s\"\n", count, claim);
  }

  std::mutex mutex;
  std::int64_t runs = 0;
  std::int64_t promising_runs = 0;
  std::int64_t close_runs = 0;
  std::int64_t grazing_runs = 0;
  std::int64_t samples = 0;
  std::int64_t guaranteed = 0;
  std::int64_t only_collision_free = 0;
  std::uint64_t digest = 0;
  double lowest_margin_m = kInfinity;
  double lowest_gap_m = kInfinity;
  std::map<std::string, std::int64_t> faults;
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

// Prints the first faults of each kind.
void Report(std::int64_t climb, const Scenario& scenario, TrialOptions options,
            const Verdict& verdict, Tally& tally) {
  const std::lock_guard lock(tally.mutex);
  const std::string claim(verdict.false_claim);
  if (++tally.faults[claim] > kFaultsShown) return;
  absl::PrintF("%s in climb %d at %.4f s: \"%s\"\n",
               verdict.is_violation ? "VIOLATION" : "FALSE CLAIM", climb, verdict.time_s, claim);
  std::fflush(stdout);  // A long search is watched through a file.
  options.trace = absl::GetFlag(FLAGS_trace);
  if (options.trace) RunTrial(scenario, options);
}

// False if the climb found a fault.
bool Climb(std::int64_t climb, std::int64_t runs, const TrialOptions& options, Tally& tally) {
  Random random(Random(absl::GetFlag(FLAGS_seed)).Next() ^ Random(climb).Next());
  const bool seeks_collision = climb % 4 == 3;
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
    const Verdict verdict = RunTrial(scenario, options);
    tally.Add(verdict);
    if (!verdict.false_claim.empty()) {
      Report(climb, scenario, options, verdict, tally);
      return false;
    }
    const double lowest_m =
        seeks_collision ? verdict.lowest_promised_gap_m : verdict.lowest_promised_margin_m;
    if (lowest_m < best_m) {
      best = genome;
      best_m = lowest_m;
    }
  }
  return true;
}

int Search(const TrialOptions& options) {
  const std::int64_t runs = absl::GetFlag(FLAGS_runs);
  std::atomic<std::int64_t> next_climb = 0;
  std::atomic<bool> sound = true;
  Tally tally;
  {
    std::vector<std::jthread> threads(std::max(absl::GetFlag(FLAGS_threads), 1U));
    for (std::jthread& thread : threads) {
      thread = std::jthread([&] {
        while (sound || absl::GetFlag(FLAGS_keep_going)) {
          const std::int64_t climb = next_climb++;
          const std::int64_t left = std::min(runs - climb * kRunsPerClimb, kRunsPerClimb);
          if (left <= 0) break;
          if (!Climb(absl::GetFlag(FLAGS_first_climb) + climb, left, options, tally)) sound = false;
        }
      });
    }
  }
  tally.Print();
  // A guard that promises nothing would pass too easily.
  if (sound && tally.promising_runs * 2 <= tally.runs) {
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
  const std::vector<std::string_view> parts = safegap::falsifier::HideableParts();
  if (!without.empty() && std::find(parts.begin(), parts.end(), without) == parts.end()) {
    absl::FPrintF(stderr, "--without takes one of: %s\n",
                  absl::StrJoin(parts, " ", absl::StreamFormatter()));
    return 2;
  }
  return safegap::falsifier::Search(
      {.without = without,
       .violations_only = !without.empty() || absl::GetFlag(FLAGS_violations_only)});
}
