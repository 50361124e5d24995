// The methods of safegap.v1.SafetyFilterService, and reflection. They check who is calling and
// translate; the registry does the rest.

#ifndef SAFEGAP_SERVER_SERVICE_SERVICE_H_
#define SAFEGAP_SERVER_SERVICE_SERVICE_H_

#include <vector>

#include "server/registry/registry.h"
#include "server/rpc/method.h"
#include "server/service/gate.h"

namespace safegap::server {

// What the methods work on. It must outlive them.
struct Service {
  Registry& fleets;
  Gate gate = {};
};

std::vector<Method> MethodsOf(const Service& service);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_SERVICE_SERVICE_H_
