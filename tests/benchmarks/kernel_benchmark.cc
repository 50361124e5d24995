// What one vehicle's tick costs in process, in closed loop. Only the filter is timed.

#include <benchmark/benchmark.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <string>
#include <vector>

#include "safegap/core/vehicle_block.h"

namespace safegap {
namespace {

constexpr double kPeriodS = 0.1;
constexpr int kDelayTicks = 8;
constexpr int kCycleTicks = 600;

// Reference trucks on a flat road, each behind a lead that stops hard once a minute.
class Fleet {
 public:
  explicit Fleet(int vehicles)
      : blocks_(vehicles / kLanes),
        states_(blocks_.size()),
        leads_(blocks_.size()),
        in_flight_(blocks_.size()) {
    for (std::size_t i = 0; i < blocks_.size(); ++i) {
      states_[i] = {0.0, 20.0, 70.0, 1.0};
      leads_[i] = {0.0, 20.0};
    }
  }

  void Filter(const Parameters& parameters, InstructionSet set) {
    for (std::size_t i = 0; i < blocks_.size(); ++i) {
      blocks_[i].Update(parameters, states_[i], leads_[i], 0xff, set);
    }
  }

  void Move() {
    ++tick_;
    for (std::size_t i = 0; i < blocks_.size(); ++i) {
      State<Lanes>& state = states_[i];
      const Lanes acting =
          std::exchange(in_flight_[i][tick_ % kDelayTicks], blocks_[i].memory().answer.accel_mps2);
      for (int lane = 0; lane < kLanes; ++lane) {
        const double speed = state.speed_mps[lane];
        const double lead = leads_[i].speed_mps[lane];
        const bool brakes = (tick_ + 37 * (i * kLanes + lane)) % kCycleTicks < 60;
        const double next_lead = std::clamp(lead + kPeriodS * (brakes ? -5.5 : 1), 0.0, 25.0);
        const double next =
            std::max(speed + kPeriodS * (acting[lane] - 0.05886 - 0.000428 * speed * speed), 0.0);
        state.gap_m[lane] += 0.5 * kPeriodS * (lead + next_lead - speed - next);
        state.speed_mps[lane] = next;
        leads_[i].speed_mps[lane] = next_lead;
      }
      leads_[i].time_s = state.time_s = tick_ * kPeriodS;
    }
  }

 private:
  std::vector<VehicleBlock> blocks_;
  std::vector<State<Lanes>> states_;
  std::vector<LeadNews<Lanes>> leads_;
  std::vector<std::array<Lanes, kDelayTicks>> in_flight_;
  int tick_ = 0;
};

void Tick(benchmark::State& state, const Config& config, InstructionSet set) {
  const Parameters parameters = Parameters::Create(config).value();
  const int vehicles = static_cast<int>(state.range(0));
  Fleet fleet(vehicles);
  for (int i = 0; i < 30; ++i) {
    fleet.Filter(parameters, set);
    fleet.Move();
  }
  double total_s = 0;
  for ([[maybe_unused]] auto iteration : state) {
    const auto start = std::chrono::steady_clock::now();
    fleet.Filter(parameters, set);
    const std::chrono::duration<double> spent = std::chrono::steady_clock::now() - start;
    state.SetIterationTime(spent.count());
    total_s += spent.count();
    fleet.Move();
  }
  state.counters["ns_per_vehicle"] =
      1e9 * total_s / (static_cast<double>(state.iterations()) * vehicles);
}

void Register(const std::string& name, const Config& config) {
  for (const InstructionSet set : AvailableInstructionSets()) {
    const std::string title = name + "/" + std::string(InstructionSetName(set));
    benchmark::RegisterBenchmark(title.c_str(), Tick, config, set)
        ->Arg(512)->Arg(10000)
        ->UseManualTime()
        ->Unit(benchmark::kMicrosecond);
  }
}

}  // namespace
}  // namespace safegap

int main(int argc, char** argv) {
  using safegap::Policy;
  safegap::Register("guarded", {.delay_s = 0.8});
  safegap::Register("paper", {.policy = Policy::kDobCbf, .delay_s = 0.8});
  safegap::Register("paper_without_delay", {.policy = Policy::kDobCbf});
  benchmark::Initialize(&argc, argv);
  if (benchmark::ReportUnrecognizedArguments(argc, argv)) return 2;
  benchmark::RunSpecifiedBenchmarks();
  return 0;
}
