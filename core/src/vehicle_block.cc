#include "safegap/core/vehicle_block.h"

#include <hwy/targets.h>

#include "core/kernel/block.h"
#include "core/src/reconfigure.h"

namespace safegap {
namespace {

// One lane at a time, for processors without a vector kernel.
struct ScalarLanes {
  using Real = double;
  static constexpr int kWidth = 1;
  static double Load(const double* from) { return *from; }
  static void Store(double value, bool where, double* to) {
    if (where) *to = value;
  }
  static bool ToMask(LaneSet lanes) { return (lanes & 1U) != 0; }
  static LaneSet ToLanes(bool mask) { return mask ? 1U : 0U; }
};

// Growing a slot at a time would leave the heap full of holes.
std::size_t UsualCommandSlots(const Config& config) {
  if (config.delay_s == 0) return 1;
  return static_cast<std::size_t>(Min(config.delay_s / config.control_period_s + 2.001, 32));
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

void kernel::AddCommandSlot(std::vector<SentCommand<Lanes>>& in_flight) {
  // A short queue is most of a vehicle's memory, so it gets no spare room.
  if (in_flight.size() < 32) in_flight.reserve(in_flight.size() + 1);
  in_flight.emplace_back();
}

RareMemory<Lanes>& kernel::MakeRareMemory(OnDemand<RareMemory<Lanes>>& rare) { return rare.Make(); }

std::span<const InstructionSet> AvailableInstructionSets() {
  static const std::vector<InstructionSet> sets = DetectInstructionSets();
  return sets;
}

std::string_view InstructionSetName(InstructionSet set) {
  switch (set) {
    case InstructionSet::kAvx2:
      return "avx2";
    case InstructionSet::kAvx512:
      return "avx512";
    case InstructionSet::kScalar:
      break;
  }
  return "scalar";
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
  const kernel::BlockTask task{parameters, states, leads, active, memory_, in_flight_, rare_};
#ifdef SAFEGAP_VECTOR_KERNELS
  if (set == InstructionSet::kAvx512) return kernel::StepBlockAvx512(task);
  if (set == InstructionSet::kAvx2) return kernel::StepBlockAvx2(task);
#endif
  return kernel::StepBlock<ScalarLanes>(task);
}

void VehicleBlock::Reconfigure(int lane, const Parameters& before, const Parameters& after) {
  Memory<> memory = GetLane(memory_, lane);
  RareMemory<> rare = RareOf(lane);
  VoidOutdatedBounds(before, after, memory, rare);
  SetLane(memory_, lane, memory);
  SetRare(lane, rare);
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
    if (!IsUnset(command.accel_mps2[lane])) snapshot.in_flight.push_back(GetLane(command, lane));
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
