// What the kernel computes with, beyond single numbers: bounds, flags and states. Like the numbers,
// each stands for one vehicle or for a vector of them, so a branch is a mask and a Choose.

#ifndef SAFEGAP_CORE_KERNEL_VALUES_H_
#define SAFEGAP_CORE_KERNEL_VALUES_H_

#include <bit>
#include <cstdint>
#include <type_traits>
#include <utility>

#include "safegap/core/real.h"

namespace safegap::kernel {

// A time stamp is off by up to this share of itself: 0.2 µs in Unix time.
inline constexpr double kStampRounding = 0x1p-53;

// Select, field by field, for a record that is a plain run of R.
template <template <class> class Record, class R>
Record<R> Choose(Mask<R> condition, const Record<R>& yes,
                 const std::type_identity_t<Record<R>>& no) {
  Record<R> chosen = yes;
  auto* fields = reinterpret_cast<R*>(&chosen);
  const auto* others = reinterpret_cast<const R*>(&no);
  [&]<std::size_t... I>(std::index_sequence<I...>) {
    ((fields[I] = Select(condition, fields[I], others[I])), ...);
  }
  (std::make_index_sequence<sizeof(yes) / sizeof(R)>());
  return chosen;
}

template <class R>
struct Bounds {
  R middle() const { return 0.5 * (low + high); }

  R low;
  R high;
};

template <class R>
Bounds<R> Hull(const Bounds<R>& a, const Bounds<R>& b) {
  return {.low = Min(a.low, b.low), .high = Max(a.high, b.high)};
}

// A curve whose slope varies by x over a time d strays from its chord by at most x s (d - s)/d, at
// the time s. These give the largest and the mean of that, as shares of x d; and the largest for a
// slope that changes evenly, which is half.
inline constexpr double kBulgePeak = 0.25;
inline constexpr double kBulgeMean = 1.0 / 6;
inline constexpr double kParabolaPeak = 0.125;

// Adding this to a whole number leaves that number in the low bits of the mantissa.
inline constexpr double kBitsOffset = 0x1p52;

inline double BitOr(double a, double b) {
  return std::bit_cast<double>(std::bit_cast<std::uint64_t>(a) | std::bit_cast<std::uint64_t>(b));
}

// A set of the bits in `flag` or in `note`.
template <class R>
class Flags {
 public:
  explicit Flags(std::uint32_t bits = 0) : offset_bits_(kBitsOffset + bits) {}

  // Adds `bits` where the condition holds.
  Flags& Set(std::uint32_t bits, Mask<R> condition) {
    offset_bits_ = Select(condition, BitOr(offset_bits_, R(kBitsOffset + bits)), offset_bits_);
    return *this;
  }
  friend Flags operator|(Flags a, Flags b) {
    a.offset_bits_ = BitOr(a.offset_bits_, b.offset_bits_);
    return a;
  }
  Mask<R> Has(std::uint32_t bit) const { return HasFlag(stored(), bit); }
  Mask<R> Equals(std::uint32_t bits) const { return offset_bits_ == kBitsOffset + bits; }
  // As a Memory holds it.
  R stored() const { return offset_bits_ - kBitsOffset; }

 private:
  R offset_bits_;
};

// The state of a machine whose states are the values of an enum.
template <class Name, class R>
class Machine {
 public:
  explicit Machine(Name start) : state_(static_cast<std::uint32_t>(start)) {}

  template <class... Names>
  Mask<R> In(Names... any) const {
    return (state_.Equals(static_cast<std::uint32_t>(any)) || ...);
  }
  void Go(Name to, Mask<R> when) { state_ = Choose(when, Machine(to).state_, state_); }
  void Go(Name from, Name to, Mask<R> when) { Go(to, when && In(from)); }
  Flags<R> flags() const { return state_; }

 private:
  Flags<R> state_;
};

}  // namespace safegap::kernel

#endif  // SAFEGAP_CORE_KERNEL_VALUES_H_
