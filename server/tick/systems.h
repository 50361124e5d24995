// A tick of control-affine systems, which take the slots that vehicles otherwise would.

#ifndef SAFEGAP_SERVER_TICK_SYSTEMS_H_
#define SAFEGAP_SERVER_TICK_SYSTEMS_H_

#include "absl/status/status.h"
#include "safegap/v1/system.pb.h"
#include "server/tick/ledger.h"

namespace safegap::server {

// Overwrites `response`. RESOURCE_EXHAUSTED, changing nothing, for too large a batch.
absl::Status FilterSystems(const TickContext& context, const v1::FilterSystemsRequest& request,
                           v1::FilterSystemsResponse& response);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_TICK_SYSTEMS_H_
