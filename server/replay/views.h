// A tick's states and answers by position, whether they came as rows or as columns.

#ifndef SAFEGAP_SERVER_REPLAY_VIEWS_H_
#define SAFEGAP_SERVER_REPLAY_VIEWS_H_

#include <cstdint>
#include <optional>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "safegap/v1/columns.pb.h"
#include "server/fleet/fleet.h"
#include "server/tick/obstacle_columns.h"

namespace safegap::server {

// What is read of every state. The whole messages are made only for a few.
struct BriefState {
  std::string_view vehicle_id;  // empty if it was refused for its ID
  double time_s;
  double gap_m;  // infinite if there is none
};

struct BriefAnswer {
  bool refused() const { return IsUnset(accel_mps2); }
  // In what the caller acts on.
  bool Agrees(const BriefAnswer& other) const {
    return (refused() ? other.refused() : accel_mps2 == other.accel_mps2) &&
           guaranteed == other.guaranteed && collision_free == other.collision_free;
  }

  double accel_mps2 = kUnset;
  bool guaranteed = false;
  bool collision_free = false;
  // From the diagnostics, where there are any.
  double margin_m = kUnset;
  bool intervened = false;
  std::uint32_t reasons = 0;  // bit n: the Reason of number n
};

int CountAnswers(const v1::FilterResponse& response);
int CountAnswers(const v1::FilterColumnsResponse& response);
BriefAnswer BriefAt(const v1::FilterResponse& response, int position);
BriefAnswer BriefAt(const v1::FilterColumnsResponse& response, int position);
// A row's keeps its vehicle_id and time_s, which columns do not have.
v1::SafeCommand CommandAt(const v1::FilterResponse& response, int position);
v1::SafeCommand CommandAt(const v1::FilterColumnsResponse& response, int position);

// Takes a lead speed's vehicle and position.
using LeadSpeedVisitor = absl::FunctionRef<void(std::string_view, int)>;

class RowView {
 public:
  explicit RowView(const v1::FilterRequest& request) : request_(request) {}

  BriefState Brief(int position) const;
  // Whether the state names a lead or an obstacle.
  bool NamesAny(int position) const;
  v1::VehicleState StateAt(int position) const { return request_.states(position); }
  void ForEachLeadSpeed(LeadSpeedVisitor visit) const;
  v1::LeadSpeed LeadSpeedAt(int position) const { return request_.lead_speeds(position); }

 private:
  const v1::FilterRequest& request_;
};

// The same of a request that the fleet has just taken, so that it has the roster.
class ColumnView {
 public:
  ColumnView(Fleet& fleet, const v1::FilterColumnsRequest& request);

  BriefState Brief(int position) const;
  bool NamesAny(int position) const;
  v1::VehicleState StateAt(int position) const;
  void ForEachLeadSpeed(LeadSpeedVisitor visit) const;
  v1::LeadSpeed LeadSpeedAt(int position) const;

 private:
  std::string_view IdAt(int position) const;
  std::string_view LeadIdAt(int position) const;

  const v1::FilterColumnsRequest& request_;
  const VehicleTable& vehicles_;
  const Roster& roster_;
  const ObstacleIndex obstacles_;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_REPLAY_VIEWS_H_
