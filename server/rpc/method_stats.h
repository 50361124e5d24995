#ifndef SAFEGAP_SERVER_RPC_METHOD_STATS_H_
#define SAFEGAP_SERVER_RPC_METHOD_STATS_H_

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>

#include "absl/status/status.h"

namespace safegap::server {

// What has become of one method's requests. Any thread may add to it or read it.
struct MethodStats {
  static constexpr std::array kLatencyBoundsS = {1e-5,  2.5e-5, 5e-5,   1e-4, 2.5e-4,
                                                 5e-4,  1e-3,   2.5e-3, 5e-3, 0.01,
                                                 0.025, 0.05,   0.1,    0.25, 1.0};
  static constexpr int kCodes = static_cast<int>(absl::StatusCode::kUnauthenticated) + 1;

  void CountLatency(double seconds) {
    const auto* bound = std::lower_bound(kLatencyBoundsS.begin(), kLatencyBoundsS.end(), seconds);
    ++latencies[bound - kLatencyBoundsS.begin()];
    latency_sum_ns += static_cast<std::uint64_t>(seconds * 1e9);
  }
  void CountOutcome(absl::StatusCode code) { ++outcomes[static_cast<int>(code)]; }

  std::array<std::atomic<std::uint64_t>, kCodes> outcomes{};
  std::array<std::atomic<std::uint64_t>, kLatencyBoundsS.size() + 1> latencies{};
  std::atomic<std::uint64_t> latency_sum_ns = 0;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_RPC_METHOD_STATS_H_
