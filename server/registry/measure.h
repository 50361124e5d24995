#ifndef SAFEGAP_SERVER_REGISTRY_MEASURE_H_
#define SAFEGAP_SERVER_REGISTRY_MEASURE_H_

#include "server/registry/registry.h"

namespace safegap::server {

// Counts the bytes of each fleet that has changed since the last call, in place of the estimates
// that its requests were charged. Call it about once a second, from one thread.
void MeasureFleets(const Registry& fleets);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_REGISTRY_MEASURE_H_
