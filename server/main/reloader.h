#ifndef SAFEGAP_SERVER_MAIN_RELOADER_H_
#define SAFEGAP_SERVER_MAIN_RELOADER_H_

#include <prometheus/collectable.h>

#include <atomic>
#include <cstdint>
#include <vector>

#include "absl/status/status.h"
#include "server/main/settings.h"
#include "server/rpc/rpc_server.h"
#include "server/service/gate.h"

namespace safegap::server {

// What SIGHUP does, and the metrics of how it went.
class Reloader final : public prometheus::Collectable {
 public:
  Reloader(const Settings& settings, Gate& gate, RpcServer& server)
      : settings_(settings), gate_(gate), server_(server) {}

  // Reads the tokens and the TLS files again, and logs the outcome. Each of the two is replaced
  // whole or not at all, so that a bad certificate does not hold up the revoking of a token.
  void Reload();

  std::vector<prometheus::MetricFamily> Collect() const override;

 private:
  absl::Status ReloadTokens();
  absl::Status ReloadTls();

  const Settings& settings_;
  Gate& gate_;
  RpcServer& server_;
  std::atomic<std::uint64_t> failures_ = 0;
  std::atomic<bool> succeeded_ = true;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_MAIN_RELOADER_H_
