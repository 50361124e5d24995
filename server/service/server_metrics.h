#ifndef SAFEGAP_SERVER_SERVICE_SERVER_METRICS_H_
#define SAFEGAP_SERVER_SERVICE_SERVER_METRICS_H_

#include <prometheus/collectable.h>

#include <string>
#include <utility>
#include <vector>

#include "server/rpc/rpc_server.h"

namespace safegap::server {

// The metrics of the server as a whole: its requests, streams, build and process.
class ServerMetrics final : public prometheus::Collectable {
 public:
  ServerMetrics(const RpcServer& server, std::string version);

  std::vector<prometheus::MetricFamily> Collect() const override;

 private:
  const RpcServer& server_;
  const std::string version_;
  const double start_time_s_;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_SERVICE_SERVER_METRICS_H_
