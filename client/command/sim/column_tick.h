// Between the simulated trucks and the wire.

#ifndef SAFEGAP_CLIENT_COMMAND_SIM_COLUMN_TICK_H_
#define SAFEGAP_CLIENT_COMMAND_SIM_COLUMN_TICK_H_

#include <span>

#include "absl/status/status.h"
#include "client/command/sim/lane.h"
#include "safegap/client/fleet.h"

namespace safegap::sim {

// Asks the filter about many followers in one request of packed columns.
// It keeps its messages, so that a tick allocates nothing.
class ColumnTick {
 public:
  // The fleet and the runs must outlive it.
  ColumnTick(client::Fleet& fleet, std::span<const Run> runs);

  // Sends each follower's readings and writes the answer into its sample. `roster_changed` says
  // that the followers or their lead IDs are not those of the last call. A refused state is an
  // error.
  absl::Status Ask(double time_s, std::span<Follower* const> followers, bool roster_changed);

 private:
  void Pack(double time_s, std::span<Follower* const> followers, bool roster_changed);
  absl::Status Unpack(std::span<Follower* const> followers) const;

  client::Fleet& fleet_;
  std::span<const Run> runs_;
  v1::FilterColumnsRequest request_;
  v1::FilterColumnsResponse response_;
};

}  // namespace safegap::sim

#endif  // SAFEGAP_CLIENT_COMMAND_SIM_COLUMN_TICK_H_
