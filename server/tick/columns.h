// A tick that comes as packed columns.

#ifndef SAFEGAP_SERVER_TICK_COLUMNS_H_
#define SAFEGAP_SERVER_TICK_COLUMNS_H_

#include "absl/status/status.h"
#include "safegap/v1/columns.pb.h"
#include "server/tick/tick.h"

namespace safegap::server {

// Overwrites `response`, reusing its storage. An error of the request as a whole changes nothing.
absl::Status FilterColumns(const TickContext& context, const v1::FilterColumnsRequest& request,
                           v1::FilterColumnsResponse& response);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_TICK_COLUMNS_H_
