#ifndef SAFEGAP_SERVER_METRICS_FLEET_METRICS_H_
#define SAFEGAP_SERVER_METRICS_FLEET_METRICS_H_

#include <prometheus/collectable.h>

#include <cstdint>
#include <limits>
#include <vector>

#include "server/registry/registry.h"

namespace safegap::server {

// The metrics of fleets and vehicles, made from the fleets at each scrape. No series is stored, so
// each leaves with its vehicle or fleet, and scrapers do not disturb one another.
class FleetMetrics final : public prometheus::Collectable {
 public:
  // At most `max_fleets` fleets get series, and at most `max_vehicles` of their vehicles.
  FleetMetrics(const Registry& fleets, std::int64_t max_vehicles,
               std::int64_t max_fleets = std::numeric_limits<std::int64_t>::max())
      : fleets_(fleets), max_vehicles_(max_vehicles), max_fleets_(max_fleets) {}

  std::vector<prometheus::MetricFamily> Collect() const override;

 private:
  const Registry& fleets_;
  const std::int64_t max_vehicles_;
  const std::int64_t max_fleets_;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_METRICS_FLEET_METRICS_H_
