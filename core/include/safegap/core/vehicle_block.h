// Eight vehicles laid out by column and filtered together with vector instructions. Each gets the
// answers of a VehicleFilter, bit for bit, whatever the processor and whoever its neighbours are.

#ifndef SAFEGAP_CORE_VEHICLE_BLOCK_H_
#define SAFEGAP_CORE_VEHICLE_BLOCK_H_

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "safegap/core/memory.h"
#include "safegap/core/parameters.h"

namespace safegap {

inline constexpr int kLanes = 8;

// Bit n stands for lane n.
using LaneSet = std::uint32_t;

// One field of the vehicles of a block.
struct alignas(64) Lanes {
  Lanes(double all = 0) { lane.fill(all); }  // NOLINT(google-explicit-constructor)
  double& operator[](int index) { return lane[index]; }
  double operator[](int index) const { return lane[index]; }

  std::array<double, kLanes> lane;
};

// One vehicle's part of a State, LeadNews, Answer or Memory of Lanes.
template <template <class> class Record>
Record<double> GetLane(const Record<Lanes>& record, int lane) {
  std::array<double, sizeof(Record<double>) / sizeof(double)> fields;
  const char* from = reinterpret_cast<const char*>(&record) + lane * sizeof(double);
  for (std::size_t i = 0; i < fields.size(); ++i) {
    std::memcpy(&fields[i], from + i * sizeof(Lanes), sizeof(double));
  }
  return std::bit_cast<Record<double>>(fields);
}

template <template <class> class Record>
void SetLane(Record<Lanes>& record, int lane, const Record<double>& value) {
  const auto fields = std::bit_cast<std::array<double, sizeof(value) / sizeof(double)>>(value);
  char* to = reinterpret_cast<char*>(&record) + lane * sizeof(double);
  for (std::size_t i = 0; i < fields.size(); ++i) {
    std::memcpy(to + i * sizeof(Lanes), &fields[i], sizeof(double));
  }
}

// A value that takes no room until it is first needed.
template <class T>
class OnDemand {
 public:
  OnDemand() = default;
  OnDemand(const OnDemand& other) { *this = other; }
  OnDemand(OnDemand&&) noexcept = default;
  OnDemand& operator=(OnDemand&&) noexcept = default;
  OnDemand& operator=(const OnDemand& other) {
    if (this != &other) value_ = other.value_ ? std::make_unique<T>(*other.value_) : nullptr;
    return *this;
  }

  // Null until then.
  T* get() { return value_.get(); }
  const T* get() const { return value_.get(); }
  T& Make() {
    if (!value_) value_ = std::make_unique<T>();
    return *value_;
  }

 private:
  std::unique_ptr<T> value_;
};

enum class InstructionSet { kScalar, kAvx2, kAvx512 };

// Those that this processor and this build have, the fastest last.
std::span<const InstructionSet> AvailableInstructionSets();
std::string_view InstructionSetName(InstructionSet set);

class VehicleBlock {
 public:
  struct Outcome {
    // Lanes that took their state. FindFault says why another did not; it changed nothing.
    LaneSet answered = 0;
    // Answered lanes whose lead speed was left aside: out of range, or stamped after the state.
    LaneSet lead_ignored = 0;
  };

  // Filters the `active` lanes under one config and leaves the others alone, so a block of mixed
  // configs takes one call for each. The answers are in memory().answer.
  Outcome Update(const Parameters& parameters, const State<Lanes>& states,
                 const LeadNews<Lanes>& leads, LaneSet active);
  // The same with one of AvailableInstructionSets() in place of the fastest.
  Outcome Update(const Parameters& parameters, const State<Lanes>& states,
                 const LeadNews<Lanes>& leads, LaneSet active, InstructionSet set);

  const Memory<Lanes>& memory() const { return memory_; }

  // Starts to fetch the block into the cache, for a caller that goes through many in turn.
  void Prefetch() const {
    asm volatile("");  // Else GCC takes this for a function without effect, and drops the call.
    for (std::size_t offset = 0; offset < sizeof(memory_); offset += sizeof(Lanes)) {
      __builtin_prefetch(reinterpret_cast<const char*>(&memory_) + offset);
    }
    for (const SentCommand<Lanes>& command : in_flight_) {
      __builtin_prefetch(&command.time_s);
      __builtin_prefetch(&command.accel_mps2);
    }
  }

  // Says that a lane's parameters differ from now on, which voids what rested on the old ones.
  void Reconfigure(int lane, const Parameters& before, const Parameters& after);

  Snapshot Save(int lane) const;
  // The snapshot must pass CheckSnapshot. An empty one clears the lane.
  void Restore(int lane, const Snapshot& snapshot);

 private:
  RareMemory<> RareOf(int lane) const;
  void SetRare(int lane, const RareMemory<>& rare);

  Memory<Lanes> memory_;
  std::vector<SentCommand<Lanes>> in_flight_;  // newest first
  OnDemand<RareMemory<Lanes>> rare_;
};

}  // namespace safegap

#endif  // SAFEGAP_CORE_VEHICLE_BLOCK_H_
