// Answers a tick of rows without taking it.

#ifndef SAFEGAP_SERVER_TICK_PREVIEW_H_
#define SAFEGAP_SERVER_TICK_PREVIEW_H_

#include "absl/status/status.h"
#include "safegap/v1/filter.pb.h"
#include "safegap/v1/journal.pb.h"
#include "server/fleet/fleet.h"

namespace safegap::server {

// Each state is filtered by the tick's own code, on a copy of its vehicle in a fleet of one. So the
// two cannot disagree. It overwrites `response`, but for the receipt. `fleet` is left as it is.
// `terms` are those that a tick would be given now.
absl::Status AnswerPreview(Fleet& fleet, const v1::JournalChange& terms,
                           const v1::FilterRequest& request, v1::FilterResponse& response);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_TICK_PREVIEW_H_
