#include "server/tick/obstacle_columns.h"

#include <tuple>
#include <utility>

#include "absl/strings/str_cat.h"
#include "server/base/name.h"

namespace safegap::server {

absl::Status CheckObstacleColumns(const v1::ObstacleColumns& columns, int vehicles) {
  const int count = columns.positions_size();
  for (const auto& [field, size, need] :
       {std::tuple("ids", columns.ids_size(), Need::kRequired),
        std::tuple("gap_m", columns.gap_m_size(), Need::kRequired),
        std::tuple("speed_mps", columns.speed_mps_size(), Need::kOptional),
        std::tuple("standstill_gap_m", columns.standstill_gap_m_size(), Need::kOptional)}) {
    if (size == count || (size == 0 && need == Need::kOptional)) continue;
    return absl::InvalidArgumentError(absl::StrCat(
        "obstacles.", field, " has ", size, " entries, but obstacles.positions has ", count));
  }
  for (const std::uint32_t position : columns.positions()) {
    if (std::cmp_less(position, vehicles)) continue;
    return absl::InvalidArgumentError(absl::StrCat("obstacles.positions has ", position,
                                                   ", but the roster has ", vehicles,
                                                   " vehicles, counted from 0"));
  }
  return absl::OkStatus();
}

ObstacleIndex::ObstacleIndex(const v1::ObstacleColumns& columns, int vehicles)
    : columns_(columns),
      first_(columns.positions().empty() ? 0 : vehicles, kNone),
      next_(columns.positions_size()) {
  for (int entry = columns.positions_size() - 1; entry >= 0; --entry) {
    next_[entry] = std::exchange(first_[columns.positions(entry)], entry);
  }
}

std::optional<Fault> ObstacleIndex::Read(int position, std::vector<Obstacle>& obstacles) const {
  obstacles.clear();
  for (int entry = empty() ? kNone : first_[position]; entry != kNone; entry = next_[entry]) {
    const std::string& id = columns_.ids(entry);
    if (auto fault = FindIdFault("obstacles.ids", id, Need::kRequired)) return fault;
    const auto given = [entry](const auto& column) {
      return column.empty() ? kUnset : column[entry];
    };
    obstacles.push_back({.id = id,
                         .gap_m = columns_.gap_m(entry),
                         .speed_mps = given(columns_.speed_mps()),
                         .standstill_gap_m = given(columns_.standstill_gap_m())});
  }
  return std::nullopt;
}

}  // namespace safegap::server
