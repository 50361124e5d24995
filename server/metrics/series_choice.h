// Which vehicles get series of their own when there are more than the cap.

#ifndef SAFEGAP_SERVER_METRICS_SERIES_CHOICE_H_
#define SAFEGAP_SERVER_METRICS_SERIES_CHOICE_H_

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "server/registry/registry.h"

namespace safegap::server {

// For each fleet, the slots of its chosen vehicles in rising order, `cap` in all at the most. Those
// lately in trouble come first, by lowest margin. What room is left is dealt evenly between the
// fleets, whose first slots take it, so that series come and go as little as may be.
std::vector<std::vector<Slot>> ChooseSeries(std::span<const std::shared_ptr<HostedFleet>> fleets,
                                            std::int64_t cap, double now);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_METRICS_SERIES_CHOICE_H_
