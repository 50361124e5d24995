// The methods of safegap.v1.SafetyFilterService, and reflection. They check who is calling and
// translate; the registry does the rest.

#ifndef SAFEGAP_SERVER_SERVICE_SERVICE_H_
#define SAFEGAP_SERVER_SERVICE_SERVICE_H_

#include <functional>
#include <string_view>
#include <vector>

#include "server/registry/registry.h"
#include "server/rpc/method.h"
#include "server/service/tokens.h"

namespace safegap::server {

// What the methods work on. It must outlive them.
struct Service {
  Registry& fleets;
  Tokens tokens = {};
  // Called when DeleteFleet has removed a fleet, before it answers.
  std::function<absl::Status(std::string_view fleet_id)> on_fleet_deleted = nullptr;
};

std::vector<Method> MethodsOf(const Service& service);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_SERVICE_SERVICE_H_
