// What becomes of a vehicle's memory when its config changes.

#ifndef SAFEGAP_CORE_SRC_RECONFIGURE_H_
#define SAFEGAP_CORE_SRC_RECONFIGURE_H_

#include "safegap/core/memory.h"
#include "safegap/core/parameters.h"

namespace safegap {

// Voids each bound that rests on a field that has changed, since a user may be correcting a false
// declaration. The latest answer reads as before, for a repeat of its state.
void VoidOutdatedBounds(const Parameters& before, const Parameters& after, Memory<>& memory);

}  // namespace safegap

#endif  // SAFEGAP_CORE_SRC_RECONFIGURE_H_
