#include "safegap/core/vehicle_block.h"

#include <hwy/targets.h>

#include "core/kernel/block.h"
#include "core/src/reconfigure.h"

namespace safegap {
namespace {

// Growing a slot at a time would leave the heap full of holes.
std::size_t UsualCommandSlots(const Config& config) {
  const double delay_s = config.delay_s + config.delay_tolerance_s;
  if (delay_s == 0) return 1;
  // The one that acts and the newest come on top of those within the delay, which rounding can
  // hide.
  constexpr double kMore = 2.001;
  return static_cast<std::size_t>(
      Min(delay_s / config.control_period_s + kMore, kernel::kShortQueue));
}

std::vector<InstructionSet> DetectInstructionSets() {
  std::vector<InstructionSet> sets = {InstructionSet::kScalar};
#ifdef SAFEGAP_VECTOR_KERNELS
  const auto targets = hwy::SupportedTargets();
  if ((targets & HWY_AVX2) != 0) sets.push_back(InstructionSet::kAvx2);
  if ((targets & HWY_AVX3) != 0) sets.push_back(InstructionSet::kAvx512);
#endif
  return sets;
}

}  // namespace

std::span<const InstructionSet> AvailableInstructionSets() {
  static const std::vector<InstructionSet> sets = DetectInstructionSets();
  return sets;
}

std::string_view InstructionSetName(InstructionSet set) {
  if (set == InstructionSet::kAvx512) return "avx512";
  return set == InstructionSet::kAvx2 ? "avx2" : "scalar";
}

VehicleBlock::Outcome VehicleBlock::Update(const Parameters& parameters, const State<Lanes>& states,
                                           const LeadNews<Lanes>& leads, LaneSet active) {
  static const InstructionSet fastest = AvailableInstructionSets().back();
  return Update(parameters, states, leads, active, fastest);
}

VehicleBlock::Outcome VehicleBlock::Update(const Parameters& parameters, const State<Lanes>& states,
                                           const LeadNews<Lanes>& leads, LaneSet active,
                                           [[maybe_unused]] InstructionSet set) {
  if (in_flight_.capacity() == 0) [[unlikely]]
    in_flight_.reserve(UsualCommandSlots(parameters.config()));
  const kernel::BlockTask task{.parameters = parameters,
                               .states = states,
                               .leads = leads,
                               .active = active,
                               .memory = memory_,
                               .in_flight = in_flight_,
                               .rare = rare_};
#ifdef SAFEGAP_VECTOR_KERNELS
  if (set == InstructionSet::kAvx512) return kernel::StepBlockAvx512(task);
  if (set == InstructionSet::kAvx2) return kernel::StepBlockAvx2(task);
#endif
  return kernel::StepBlockScalar(task);
}

void VehicleBlock::Reconfigure(int lane, const Parameters& before, const Parameters& after) {
  Memory<> memory = GetLane(memory_, lane);
  RareMemory<> rare = RareOf(lane);
  VoidOutdatedBounds(before, after, memory, rare);
  SetLane(memory_, lane, memory);
  SetRare(lane, rare);
}

void VehicleBlock::Resume(int lane, const RareMemory<>& rare) {
  // Leads may have come and gone meanwhile, so older lead speeds may be another's.
  SetRare(lane, {.former_accel_mps2 = rare.former_accel_mps2,
                 .former_brake_mps2 = rare.former_brake_mps2,
                 .may_return_s = kernel::kLongestBlinkS,
                 .notes = note::kResumes | note::kOldSpeedsVoid});
}

void VehicleBlock::AllowForLostStates(int lane) {
  // The next state's applied u may be the mean of only a part of its interval.
  RareMemory<> rare = RareOf(lane);
  rare.fallback_s = Max(rare.fallback_s, kTimingSlackS);
  SetRare(lane, rare);
  if (!in_flight_.empty()) in_flight_.front().accel_mps2[lane] = kUnset;
  double& flags = memory_.answer.flags[lane];
  flags = static_cast<std::uint32_t>(flags) & ~(flag::kGuaranteed | flag::kCollisionFree);
}

RareMemory<> VehicleBlock::RareOf(int lane) const {
  return rare_.get() != nullptr ? GetLane(*rare_.get(), lane) : RareMemory<>();
}

void VehicleBlock::SetRare(int lane, const RareMemory<>& rare) {
  if (rare_.get() != nullptr || InUse(rare)) SetLane(rare_.Make(), lane, rare);
}

Snapshot VehicleBlock::Save(int lane) const {
  Snapshot snapshot{.memory = GetLane(memory_, lane), .in_flight = {}, .rare = RareOf(lane)};
  snapshot.in_flight.reserve(in_flight_.size());
  for (const SentCommand<Lanes>& command : in_flight_) {
    if (command.time_s[lane] > -kInfinity) snapshot.in_flight.push_back(GetLane(command, lane));
  }
  return snapshot;
}

void VehicleBlock::Restore(int lane, const Snapshot& snapshot) {
  SetLane(memory_, lane, snapshot.memory);
  SetRare(lane, snapshot.rare);
  const std::vector<SentCommand<>>& commands = snapshot.in_flight;
  while (in_flight_.size() < commands.size()) kernel::AddCommandSlot(in_flight_);
  for (std::size_t i = 0; i < in_flight_.size(); ++i) {
    SetLane(in_flight_[i], lane, i < commands.size() ? commands[i] : SentCommand<>());
  }
}

}  // namespace safegap
