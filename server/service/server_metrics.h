#ifndef SAFEGAP_SERVER_SERVICE_SERVER_METRICS_H_
#define SAFEGAP_SERVER_SERVICE_SERVER_METRICS_H_

#include <prometheus/collectable.h>

#include <string>
#include <vector>

#include "server/journal/state_dir.h"
#include "server/rpc/rpc_server.h"

namespace safegap::server {

// The metrics of the server as a whole: its requests, streams, checkpoints, build and process.
class ServerMetrics final : public prometheus::Collectable {
 public:
  // `state` is null if the server keeps no checkpoints.
  ServerMetrics(const RpcServer& server, const Registry& fleets, const StateDir* state,
                std::string version);

  std::vector<prometheus::MetricFamily> Collect() const override;

 private:
  const RpcServer& server_;
  const Registry& fleets_;
  const StateDir* state_;
  const std::string version_;
  const double start_time_s_;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_SERVICE_SERVER_METRICS_H_
