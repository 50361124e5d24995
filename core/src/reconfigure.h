// What becomes of a vehicle's memory when its config changes.

#ifndef SAFEGAP_CORE_SRC_RECONFIGURE_H_
#define SAFEGAP_CORE_SRC_RECONFIGURE_H_

#include "safegap/core/memory.h"
#include "safegap/core/parameters.h"

namespace safegap {

// Voids each bound that rests on a field that has changed, since a user may be correcting a false
// declaration. The latest answer keeps its command, and loses the promises whose proof is void.
void VoidOutdatedBounds(const Parameters& before, const Parameters& after, Memory<>& memory,
                        RareMemory<>& rare, std::span<TrackedObstacle> obstacles);

}  // namespace safegap

#endif  // SAFEGAP_CORE_SRC_RECONFIGURE_H_
