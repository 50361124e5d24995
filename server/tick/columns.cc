// A tick that comes as packed columns.

#include <algorithm>
#include <array>
#include <cstring>
#include <span>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "base/status_macros.h"
#include "server/fleet/errors.h"
#include "server/tick/describe.h"
#include "server/tick/obstacle_columns.h"
#include "server/tick/tick.h"

namespace safegap::server {
namespace {

using Doubles = google::protobuf::RepeatedField<double>;

constexpr Range kLeadSpeedRange{"lead_speed_mps", kSpeedRange.min, kSpeedRange.max};
constexpr Range kLeadTimeRange{"lead_speed_time_s", kTimeRange.min, kTimeRange.max};

// A column of a request, which may have one value for all or none.
class Column {
 public:
  Column(const Doubles& values, double absent)
      : values_(values.size() > 1 ? values.data() : nullptr),
        common_(values.size() == 1 ? values[0] : absent) {}

  double operator[](int position) const { return values_ != nullptr ? values_[position] : common_; }
  // Fills lanes that will only be loaded from this column.
  void Prime(Lanes& lanes) const { lanes = common_; }
  void Load(int first, Lanes& lanes) const {
    if (values_ != nullptr) std::memcpy(lanes.lane.data(), values_ + first, sizeof(lanes));
  }
  void Gather(const std::array<int, kLanes>& positions, Lanes& lanes) const {
    if (values_ == nullptr) return;
#pragma GCC unroll 8
    for (int lane = 0; lane < kLanes; ++lane) lanes[lane] = values_[positions[lane]];
  }

 private:
  const double* values_;
  double common_;
};

template <class T>
void Fill(google::protobuf::RepeatedField<T>& column, int size, T value) {
  column.Clear();
  column.Resize(size, value);
}

void BlankDiagnostics(int size, bool has_obstacles, v1::DiagnosticColumns& d) {
#define SAFEGAP_NUMBER(field) Fill(*d.mutable_##field(), size, kUnset);
#define SAFEGAP_BOOLEAN(field, ...) Fill(*d.mutable_##field(), size, false);
  SAFEGAP_NUMERIC_DIAGNOSTICS(SAFEGAP_NUMBER)
  SAFEGAP_BOOLEAN_DIAGNOSTICS(SAFEGAP_BOOLEAN)
#undef SAFEGAP_NUMBER
#undef SAFEGAP_BOOLEAN
  Fill(*d.mutable_estimated_grade(), size, kUnset);
  Fill(*d.mutable_constraint(), size, 0);
  Fill(*d.mutable_reasons(), size, 0U);
  Fill(*d.mutable_default_config(), size, false);
  d.clear_binding_obstacle_id();
  for (int i = 0; has_obstacles && i < size; ++i) d.add_binding_obstacle_id();
}

// Processors differ in the NaN that they make, and answers must not.
double Canonical(double value) { return IsUnset(value) ? kUnset : value; }

// Reads a FilterColumnsRequest and writes its response. The states of a block with nothing out of
// the ordinary go straight to the core, wherever they are in the request. The rest go afterwards,
// one by one and in the request's order, since they may compete for room.
class ColumnTick final : Tick {
 public:
  ColumnTick(const TickContext& context, const Roster& roster,
             const v1::FilterColumnsRequest& request, v1::FilterColumnsResponse& response)
      : Tick(context, kLeadSpeedRange.field, *response.mutable_lead_speed_errors()),
        roster_(roster),
        slots_(*roster.slots),
        lead_ids_(roster.lead_ids.get()),
        in_{.time_s = {request.time_s(), kUnset},
            .speed_mps = {request.speed_mps(), kUnset},
            .gap_m = {request.gap_m(), kUnset},
            .nominal_accel_mps2 = {request.nominal_accel_mps2(), kInfinity},
            .applied_accel_mps2 = {request.applied_accel_mps2(), kUnset},
            .true_grade = {request.true_grade(), kUnset}},
        lead_speed_(request.lead_speed_mps(), kUnset),
        lead_time_(
            request.lead_speed_time_s().empty() ? request.time_s() : request.lead_speed_time_s(),
            kUnset),
        lead_time_range_(request.lead_speed_time_s().empty() ? kTimeRange : kLeadTimeRange),
        no_room_(roster.unplaced != nullptr ? vehicles_.WhyNoRoom() : ""),
        obstacle_index_(request.obstacles(), size()),
        response_(response) {
    response.set_obstacle_count(request.obstacles().positions_size());
    response.clear_errors();
    Fill(*response.mutable_accel_mps2(), size(), kUnset);
    Fill(*response.mutable_guaranteed(), size(), false);
    Fill(*response.mutable_collision_free(), size(), false);
    if (request.want_diagnostics()) {
      BlankDiagnostics(size(), !obstacle_index_.empty(), *response.mutable_diagnostics());
    } else {
      response.clear_diagnostics();
    }
    for (Stage& stage : stages_) {
      ForEachColumn(stage, [](const Column& column, Lanes& lanes) { column.Prime(lanes); });
    }
  }

  void Answer() {
    TakeGroups(SortIntoBlocks());
    std::sort(unusual_.begin(), unusual_.end());
    for (const int position : unusual_) TakeOne(position);
    Finish();
  }

 private:
  // The positions that one block has. Its other lanes repeat one of those.
  struct Group {
    Positions positions;
    std::uint32_t block_index;
    LaneSet lanes;
    bool in_a_row;
  };

  int size() const { return static_cast<int>(slots_.size()); }

  template <class Visit>
  void ForEachColumn(Stage& stage, const Visit& visit) const {
    visit(in_.time_s, stage.states.time_s);
    visit(in_.speed_mps, stage.states.speed_mps);
    visit(in_.gap_m, stage.states.gap_m);
    visit(in_.nominal_accel_mps2, stage.states.nominal_accel_mps2);
    visit(in_.applied_accel_mps2, stage.states.applied_accel_mps2);
    visit(in_.true_grade, stage.states.true_grade);
    visit(lead_speed_, stage.leads.speed_mps);
    visit(lead_time_, stage.leads.time_s);
  }

  std::span<const Group> SortIntoBlocks() {
    thread_local std::vector<Group> of_this_thread;
    std::vector<Group>& groups = of_this_thread;
    groups.clear();
    for (int position = 0; position < size(); ++position) {
      const Slot slot = slots_[position];
      if (!Roster::IsSlot(slot)) [[unlikely]] {
        unusual_.push_back(position);
        continue;
      }
      std::uint32_t& mark = marks_[BlockOf(slot)];
      if (mark == 0) {
        Group& group = groups.emplace_back();
        group.block_index = BlockOf(slot);
        mark = groups.size();
        if (StartsBlock(position)) {
          for (int lane = 0; lane < kLanes; ++lane) group.positions[lane] = position + lane;
          group.lanes = kAllLanes;
          group.in_a_row = true;
          position += kLanes - 1;
          continue;
        }
        group.positions.fill(position);
      }
      groups[mark - 1].positions[LaneOf(slot)] = position;
      groups[mark - 1].lanes |= BitOf(LaneOf(slot));
    }
    for (const Group& group : groups) marks_[group.block_index] = 0;
    return groups;
  }

  bool StartsBlock(int first) const {
    if (LaneOf(slots_[first]) != 0 || first + kLanes > size()) return false;
    Slot strays = 0;
    for (int lane = 0; lane < kLanes; ++lane)
      strays |= slots_[first + lane] ^ (slots_[first] + lane);
    return strays == 0;
  }

  // Each turn fetches one block, reads another, filters a third and delivers a fourth, so that no
  // step waits for the one before it.
  void TakeGroups(std::span<const Group> groups) {
    const auto has = [&](std::size_t i) { return i < groups.size(); };
    const auto stage = [&](std::size_t i) -> Stage& { return stages_[i % stages_.size()]; };
    const auto prefetch = [&](std::size_t i, int part) {
      if (has(i)) vehicles_.blocks()[groups[i].block_index].Prefetch(part);
    };
    for (std::size_t i = 0; i < groups.size() + 2; ++i) {
      prefetch(i + 2, 0);
      if (has(i)) stage(i).lanes = Read(groups[i], stage(i)) ? groups[i].lanes : 0;
      prefetch(i + 1, 1);
      if (has(i - 1) && stage(i - 1).lanes != 0) Filter(stage(i - 1));
      prefetch(i + 1, 2);
      if (!has(i - 2)) continue;
      Settle(stage(i - 2));
      ForEachLane(groups[i - 2].lanes & ~stage(i - 2).lanes,
                  [&](int lane) { unusual_.push_back(groups[i - 2].positions[lane]); });
    }
  }

  // Fills the stage. False if some state is out of the ordinary.
  bool Read(const Group& group, Stage& stage) const {
    const Block& block = vehicles_.blocks()[group.block_index];
    const Positions& positions = stage.positions = group.positions;
    stage.block_index = group.block_index;
    if (group.in_a_row) {
      ForEachColumn(stage, [&](const Column& column, Lanes& to) { column.Load(positions[0], to); });
    } else {
      ForEachColumn(stage, [&](const Column& column, Lanes& to) { column.Gather(positions, to); });
    }
    LaneSet plain = Plain(block, stage);
    if (lead_ids_ != nullptr || !block.lead_ids.unused()) {
      for (int lane = 0; lane < kLanes; ++lane) {
        const Name& lead_id = LeadIdAt(positions[lane]);
        if (!(block.lead_ids[lane] == lead_id)) plain &= ~BitOf(lane);
        stage.leads.named[lane] = lead_id.view().empty() ? 0 : 1;
      }
    }
    for (int lane = 0; !obstacle_index_.empty() && lane < kLanes; ++lane) {
      if (obstacle_index_.Has(positions[lane])) plain &= ~BitOf(lane);
    }
    return (group.lanes & ~plain) == 0;
  }

  const Name& LeadIdAt(int position) const {
    return lead_ids_ != nullptr ? (*lead_ids_)[position] : no_lead_id_;
  }

  void TakeOne(int position) {
    const Slot slot = slots_[position];
    const std::string_view lead_id = LeadIdAt(position).view();
    const LeadReading reading{lead_time_[position], lead_speed_[position], lead_id};
    const bool has_reading = !IsUnset(reading.speed_mps);
    if (slot == Roster::kUnplaced) {
      const Fault fault = NoRoomFault("vehicle_ids", no_room_);
      if (has_reading) RefuseLeadSpeed(position, roster_.UnplacedAt(position), fault);
      return Refuse(position, std::nullopt, fault, std::nullopt, in_.time_s[position]);
    }
    if (!Roster::IsSlot(slot)) {
      const Fault fault = DescribeBadId("vehicle_ids", Roster::BadId(slot));
      if (has_reading) RefuseLeadSpeed(position, "", fault);
      return Refuse(position, std::nullopt, fault, std::nullopt);
    }
    if (const auto fault = FindIdFault("lead_ids", lead_id, Need::kOptional)) {
      if (has_reading) RefuseLeadSpeed(position, vehicles_.id(slot), *fault);
      return Refuse(position, slot, *fault, std::nullopt);
    }
    std::optional<Offer> offer;
    if (has_reading) {
      std::optional<Fault> fault = lead_time_range_.Check(reading.time_s);
      if (!fault) fault = kLeadSpeedRange.Check(reading.speed_mps);
      if (fault) {
        RefuseLeadSpeed(position, vehicles_.id(slot), *fault);
      } else if (IsNews(vehicles_.block_of(slot), LaneOf(slot), reading)) {
        offer = {reading, position};
      }
    }
    if (const auto fault = obstacle_index_.Read(position, obstacles_)) {
      return Refuse(position, slot, *fault, offer);
    }
    Submit(position, slot,
           {.time_s = in_.time_s[position],
            .speed_mps = in_.speed_mps[position],
            .gap_m = in_.gap_m[position],
            .nominal_accel_mps2 = in_.nominal_accel_mps2[position],
            .applied_accel_mps2 = in_.applied_accel_mps2[position],
            .true_grade = in_.true_grade[position]},
           {lead_id, obstacles_}, offer);
  }

  void Deliver(const Block& block, LaneSet lanes, const Positions& positions) override {
    const safegap::Answer<Lanes>& answers = block.filter.memory().answer;
    double* accel_mps2 = response_.mutable_accel_mps2()->mutable_data();
    bool* guaranteed = response_.mutable_guaranteed()->mutable_data();
    bool* collision_free = response_.mutable_collision_free()->mutable_data();
    ForEachLane(lanes, [&](int lane) {
      accel_mps2[positions[lane]] = answers.accel_mps2[lane];
      guaranteed[positions[lane]] = HasFlag(answers.flags[lane], flag::kGuaranteed);
      collision_free[positions[lane]] = HasFlag(answers.flags[lane], flag::kCollisionFree);
    });
    if (!response_.has_diagnostics()) return;
    ForEachLane(lanes, [&](int lane) { DeliverDiagnostics(block, lane, positions[lane]); });
  }

  void DeliverDiagnostics(const Block& block, int lane, int at) {
    const safegap::Answer<> answer = GetLane(block.filter.memory().answer, lane);
    v1::DiagnosticColumns& d = *response_.mutable_diagnostics();
#define SAFEGAP_NUMBER(field) d.set_##field(at, Canonical(answer.field));
#define SAFEGAP_BOOLEAN(field, name, bit) d.set_##field(at, answer.has(flag::name));
    SAFEGAP_NUMERIC_DIAGNOSTICS(SAFEGAP_NUMBER)
    SAFEGAP_BOOLEAN_DIAGNOSTICS(SAFEGAP_BOOLEAN)
#undef SAFEGAP_NUMBER
#undef SAFEGAP_BOOLEAN
    d.set_estimated_grade(at, EstimatedGradeOf(fleet_, block, lane));
    d.set_constraint(at, static_cast<v1::Constraint>(answer.constraint()));
    d.set_reasons(at, answer.reasons());
    d.set_default_config(at, HasLane(block.defaulted, lane));
    if (const std::string* id = BindingObstacle(block, lane)) d.set_binding_obstacle_id(at, *id);
  }

  void DeliverError(int position, const Fault& fault, double fallback_accel_mps2) override {
    v1::ColumnError& error = *response_.add_errors();
    error.set_position(position);
    WriteError(fault, *error.mutable_error());
    error.set_fallback_accel_mps2(fallback_accel_mps2);
  }

  std::array<Stage, 4> stages_;
  std::vector<int> unusual_;  // positions
  const Roster& roster_;
  const std::vector<Slot>& slots_;
  const std::vector<Name>* lead_ids_;
  const Name no_lead_id_;
  const State<Column> in_;
  const Column lead_speed_;
  const Column lead_time_;
  const Range& lead_time_range_;
  const std::string no_room_;
  const ObstacleIndex obstacle_index_;
  std::vector<Obstacle> obstacles_;  // of one position
  v1::FilterColumnsResponse& response_;
};

absl::Status CheckLengths(const v1::FilterColumnsRequest& request, int vehicles) {
  struct Length {
    const char* field;
    int size;
    Need need;
    bool may_be_single = false;
  };
  for (const Length& length : std::initializer_list<Length>{
           {"lead_ids", request.lead_ids_size(), Need::kOptional},
           {"time_s", request.time_s_size(), Need::kRequired, true},
           {"speed_mps", request.speed_mps_size(), Need::kRequired},
           {"gap_m", request.gap_m_size(), Need::kRequired},
           {"nominal_accel_mps2", request.nominal_accel_mps2_size(), Need::kOptional},
           {"lead_speed_mps", request.lead_speed_mps_size(), Need::kOptional},
           {"lead_speed_time_s", request.lead_speed_time_s_size(), Need::kOptional, true},
           {"applied_accel_mps2", request.applied_accel_mps2_size(), Need::kOptional},
           {"true_grade", request.true_grade_size(), Need::kOptional}}) {
    if (length.size == vehicles || (length.size == 0 && length.need == Need::kOptional) ||
        (length.size == 1 && length.may_be_single)) {
      continue;
    }
    return absl::InvalidArgumentError(absl::StrCat(length.field, " has ", length.size,
                                                   " entries, but the roster has ", vehicles));
  }
  return CheckObstacleColumns(request.obstacles(), vehicles);
}

std::vector<std::string_view> Views(const google::protobuf::RepeatedPtrField<std::string>& ids) {
  return {ids.begin(), ids.end()};
}

}  // namespace

absl::Status PrepareRoster(Fleet& fleet, const v1::FilterColumnsRequest& request) {
  Rosters& rosters = fleet.rosters();
  SAFEGAP_RETURN_IF_ERROR(CheckId("roster_id", request.roster_id(), Need::kOptional));
  if (!request.vehicle_ids().empty()) {
    SAFEGAP_RETURN_IF_ERROR(CheckLengths(request, request.vehicle_ids_size()));
    return rosters.Define(request.roster_id(), Views(request.vehicle_ids()),
                          Views(request.lead_ids()));
  }
  Roster* roster = rosters.Find(request.roster_id());
  if (roster == nullptr) {
    return absl::NotFoundError(absl::StrCat("there is no roster ", Quoted(request.roster_id()),
                                            "; send it with vehicle_ids"));
  }
  SAFEGAP_RETURN_IF_ERROR(CheckLengths(request, static_cast<int>(roster->slots->size())));
  return request.lead_ids().empty() ? absl::OkStatus()
                                    : rosters.SetLeadIds(*roster, Views(request.lead_ids()));
}

void AnswerTick(const TickContext& context, const v1::FilterColumnsRequest& request,
                v1::FilterColumnsResponse& response) {
  Rosters& rosters = context.fleet.rosters();
  Roster& roster = *rosters.Find(request.roster_id());
  rosters.Place(roster);
  // One request moves the clock by far less than the expiry, so the roster outlives this tick.
  rosters.MarkUsed(roster, context.fleet.clock().elapsed_s);
  ColumnTick(context, roster, request, response).Answer();
}

}  // namespace safegap::server
