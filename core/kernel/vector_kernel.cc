// The kernel on the vector instructions that this file is compiled for, by way of Highway.

#include <hwy/highway.h>

#include "core/kernel/block.h"

HWY_BEFORE_NAMESPACE();
namespace safegap::kernel {
namespace {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::ScalableTag<double>;

struct VectorMask {
  friend VectorMask operator&&(VectorMask a, VectorMask b) { return {hn::And(a.raw, b.raw)}; }
  friend VectorMask operator||(VectorMask a, VectorMask b) { return {hn::Or(a.raw, b.raw)}; }
  friend VectorMask operator!(VectorMask a) { return {hn::Not(a.raw)}; }
  friend bool Any(VectorMask a) { return !hn::AllFalse(Tag(), a.raw); }

  hn::Mask<Tag> raw;
};

// The operations of real.h. Min and Max return their second argument on a tie or a NaN, as there.
template <bool kPlain>
struct Vector {
  static constexpr bool kForPlainPlants = kPlain;

  Vector() = default;
  Vector(double all) : raw(hn::Set(Tag(), all)) {}  // NOLINT(google-explicit-constructor)
  Vector(hn::Vec<Tag> value) : raw(value) {}        // NOLINT(google-explicit-constructor)

  friend Vector operator+(Vector a, Vector b) { return a.raw + b.raw; }
  friend Vector operator-(Vector a, Vector b) { return a.raw - b.raw; }
  friend Vector operator*(Vector a, Vector b) { return a.raw * b.raw; }
  friend Vector operator/(Vector a, Vector b) { return a.raw / b.raw; }
  friend Vector operator-(Vector a) { return hn::Neg(a.raw); }
  friend VectorMask operator<(Vector a, Vector b) { return {a.raw < b.raw}; }
  friend VectorMask operator<=(Vector a, Vector b) { return {a.raw <= b.raw}; }
  friend VectorMask operator>(Vector a, Vector b) { return {a.raw > b.raw}; }
  friend VectorMask operator>=(Vector a, Vector b) { return {a.raw >= b.raw}; }
  friend VectorMask operator==(Vector a, Vector b) { return {a.raw == b.raw}; }
  friend Vector Select(VectorMask condition, Vector yes, Vector no) {
    return hn::IfThenElse(condition.raw, yes.raw, no.raw);
  }
  friend Vector Min(Vector a, Vector b) { return hn::Min(a.raw, b.raw); }
  friend Vector Max(Vector a, Vector b) { return hn::Max(a.raw, b.raw); }
  friend Vector Abs(Vector a) { return hn::Abs(a.raw); }
  friend Vector Sqrt(Vector a) { return hn::Sqrt(a.raw); }
  friend Vector BitOr(Vector a, Vector b) { return hn::Or(a.raw, b.raw); }
  friend VectorMask IsUnset(Vector a) { return {hn::IsNaN(a.raw)}; }
  friend VectorMask HasFlag(Vector flags, std::uint32_t flag) {
    const hn::RebindToUnsigned<Tag> bits;
    return {hn::RebindMask(
        Tag(), hn::TestBit(hn::BitCast(bits, (flags + kBitsOffset).raw), hn::Set(bits, flag)))};
  }

  hn::Vec<Tag> raw;
};

template <bool kPlain>
struct VectorLanes {
  using Real = Vector<kPlain>;
  static constexpr int kWidth = hn::MaxLanes(Tag());
  static_assert(kWidth >= 4 && kLanes % kWidth == 0, "compile this file for AVX2 or AVX-512");

  static Real Load(const double* from) { return hn::Load(Tag(), from); }
  static void Store(Real value, VectorMask where, double* to) {
    // AVX2's masked store is slower than a blend on most processors.
    if constexpr (kWidth == kLanes) {
      hn::BlendedStore(value.raw, where.raw, Tag(), to);
    } else {
      hn::Store(Select(where, value, Load(to)).raw, Tag(), to);
    }
  }
  static VectorMask ToMask(LaneSet lanes) {
    const std::array<std::uint8_t, 8> bits = {static_cast<std::uint8_t>(lanes)};
    return {hn::LoadMaskBits(Tag(), bits.data())};
  }
  static LaneSet ToLanes(VectorMask mask) {
    std::array<std::uint8_t, 8> bits = {};
    hn::StoreMaskBits(Tag(), mask.raw, bits.data());
    return bits[0];
  }
};

template <bool kPlain, bool kHasNoRare = false>
HWY_NOINLINE HWY_FLATTEN BlockOutcome StepVectors(const BlockTask& task) {
  return StepBlock<VectorLanes<kPlain>, kHasNoRare>(task);
}

}  // namespace

BlockOutcome SAFEGAP_KERNEL_NAME(const BlockTask& task) {
  if (!IsPlainPlant(task.parameters)) return StepVectors<false>(task);
  return task.rare.get() == nullptr ? StepVectors<true, true>(task) : StepVectors<true>(task);
}

}  // namespace safegap::kernel
HWY_AFTER_NAMESPACE();
