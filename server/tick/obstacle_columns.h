// The obstacles of a tick of columns, by the position of their vehicle.

#ifndef SAFEGAP_SERVER_TICK_OBSTACLE_COLUMNS_H_
#define SAFEGAP_SERVER_TICK_OBSTACLE_COLUMNS_H_

#include <optional>
#include <vector>

#include "absl/status/status.h"
#include "safegap/core/obstacle.h"
#include "safegap/v1/columns.pb.h"

namespace safegap::server {

// INVALID_ARGUMENT for a column of the wrong length, or a position beyond the roster.
absl::Status CheckObstacleColumns(const v1::ObstacleColumns& columns, int vehicles);

class ObstacleIndex {
 public:
  // The columns must have passed that check, and outlive this.
  ObstacleIndex(const v1::ObstacleColumns& columns, int vehicles);

  bool empty() const { return first_.empty(); }
  bool Has(int position) const { return !empty() && first_[position] != kNone; }
  // Overwrites `obstacles` with a position's, in the request's order, unless an ID is refused.
  std::optional<Fault> Read(int position, std::vector<Obstacle>& obstacles) const;

 private:
  static constexpr int kNone = -1;

  const v1::ObstacleColumns& columns_;
  std::vector<int> first_;  // entry, of each position
  std::vector<int> next_;   // entry of the same position, after each entry
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_TICK_OBSTACLE_COLUMNS_H_
