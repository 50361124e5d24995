// A tick that comes as one message for each vehicle.

#ifndef SAFEGAP_SERVER_TICK_ROWS_H_
#define SAFEGAP_SERVER_TICK_ROWS_H_

#include "absl/status/status.h"
#include "safegap/v1/filter.pb.h"
#include "server/tick/tick.h"

namespace safegap::server {

// Overwrites `response`, reusing its storage. RESOURCE_EXHAUSTED, changing nothing, for too large a
// batch.
absl::Status FilterRows(const TickContext& context, const v1::FilterRequest& request,
                        v1::FilterResponse& response);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_TICK_ROWS_H_
