// Sets of flags, as the kernel builds them.

#ifndef SAFEGAP_CORE_KERNEL_FLAGS_H_
#define SAFEGAP_CORE_KERNEL_FLAGS_H_

#include <cstdint>

#include "safegap/core/real.h"

namespace safegap::kernel {

template <class R>
R FlagIf(Mask<R> condition, std::uint32_t flag) {
  return Select(condition, R(static_cast<double>(flag)), R(0.0));
}

}  // namespace safegap::kernel

#endif  // SAFEGAP_CORE_KERNEL_FLAGS_H_
