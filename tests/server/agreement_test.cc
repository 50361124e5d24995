// The same traffic must get the same bits however it is sent, and whatever happens in between.

#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>
#include <map>
#include <random>
#include <set>
#include <span>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "safegap/core/vehicle_filter.h"
#include "tests/server/support/test_fleets.h"

namespace safegap::server::testing {
namespace {

// One position of a tick, in the terms of the columns.
struct Item {
  std::string id;
  std::string lead_id;
  State<> state;
  double lead_speed_mps = kUnset;
  double lead_time_s = 0;
  std::vector<Obstacle> obstacles = {};
};

// Vehicles that come, go, change leads and send nonsense now and then, as often as `disorder` says.
class Traffic {
 public:
  Traffic(unsigned seed, double disorder)
      : random_(seed), disorder_(disorder), has_obstacles_(seed % 5 < 2) {
    for (int i = 0; i < 70; ++i) {
      all_.push_back({absl::StrCat(i % 5 == 0 ? "a truck with a long name " : "t", i),
                      seed % 3 == 0 ? "" : "lead",
                      {.speed_mps = Uniform(0, 30), .gap_m = Uniform(40, 120)}});
    }
    count_ = 30 + random_() % 40;
  }

  bool Chance(double probability) { return Uniform(0, 1) < probability; }
  std::size_t Below(std::size_t bound) { return random_() % bound; }
  const std::string& AnyId() { return all_[Below(all_.size())].id; }

  std::vector<Item> Tick(double time_s) {
    if (Chance(disorder_)) count_ = 1 + Below(all_.size());
    if (Chance(disorder_)) std::swap(all_[Below(all_.size())], all_[Below(all_.size())]);
    std::vector<Item> items;
    for (Item& vehicle : std::span(all_).first(count_)) {
      State<>& state = vehicle.state;
      state.time_s = time_s;
      state.speed_mps = Max(state.speed_mps + Uniform(-0.02, 0.02), 0);
      state.gap_m += Uniform(-0.005, 0.005);
      state.nominal_accel_mps2 = Chance(0.1) ? kInfinity : Uniform(0, 0.4);
      state.true_grade = Chance(0.5) ? kUnset : 0.01;
      state.applied_accel_mps2 = Chance(disorder_) ? 0.1 : kUnset;
      vehicle.lead_speed_mps = Chance(0.1) ? kUnset : state.speed_mps;
      vehicle.lead_time_s = time_s;
      if (Chance(disorder_ / 4)) vehicle.lead_id = absl::StrCat("another lead, number ", Below(3));
      if (has_obstacles_) Rearrange(vehicle);
      items.push_back(vehicle);
      if (Chance(disorder_)) Disturb(items.back());
    }
    if (Chance(disorder_)) items[Below(items.size())].id = Chance(0.5) ? "" : std::string(300, 'x');
    return items;
  }

 private:
  double Uniform(double low, double high) {
    return std::uniform_real_distribution(low, high)(random_);
  }

  // Obstacles come, go and swap with the lead.
  void Rearrange(Item& vehicle) {
    std::vector<Obstacle>& obstacles = vehicle.obstacles;
    if (Chance(0.01)) {
      obstacles.push_back({.id = absl::StrCat("obstacle number ", ++obstacles_made_),
                           .gap_m = Uniform(20, 120),
                           .standstill_gap_m = Chance(0.5) ? kUnset : 0.5});
    }
    if (obstacles.empty()) return;
    for (Obstacle& each : obstacles)
      each.speed_mps = Chance(0.1) ? kUnset : vehicle.state.speed_mps;
    if (Chance(0.05) && !vehicle.lead_id.empty()) {
      std::swap(vehicle.lead_id, obstacles.front().id);
      std::swap(vehicle.state.gap_m, obstacles.front().gap_m);
    }
    if (Chance(0.03)) obstacles.erase(obstacles.begin());
  }

  void Disturb(Item& item) {
    switch (Below(has_obstacles_ ? 13 : 11)) {
      case 11:
        item.obstacles.push_back({.id = Chance(0.5) ? item.lead_id : "unmeasured"});
        break;
      case 12:
        item.obstacles.push_back(
            {.id = "odd", .gap_m = Chance(0.5) ? kUnset : 50, .speed_mps = 200});
        break;
      case 0:
        item.state.gap_m = kInfinity;
        break;
      case 1:
        item.state.gap_m = kUnset;
        break;
      case 2:
        item.state.speed_mps = -7;
        break;
      case 3:
        item.state.time_s -= 0.1 * static_cast<double>(Below(3));
        break;
      case 4:
        item.state.time_s += Chance(0.2) ? 1e6 : 0.05;
        break;
      case 5:
        item.lead_speed_mps = Chance(0.5) ? kInfinity : 200;
        break;
      case 6:
        item.lead_time_s = Chance(0.5) ? kUnset : -1e11;
        break;
      case 7:
        item.lead_id = std::string(300, 'y');
        break;
      default:
        item.lead_time_s += 0.1 * (static_cast<double>(Below(9)) - 4);
    }
  }

  std::mt19937 random_;
  double disorder_;
  bool has_obstacles_;
  int obstacles_made_ = 0;
  std::vector<Item> all_;
  std::size_t count_;
};

v1::FilterRequest AsRows(std::span<const Item> items) {
  v1::FilterRequest request;
  for (const Item& item : items) {
    const State<>& s = item.state;
    v1::VehicleState& state = *request.add_states();
    state.set_vehicle_id(item.id);
    state.set_lead_id(item.lead_id);
    state.set_time_s(s.time_s);
    state.set_speed_mps(s.speed_mps);
    if (s.gap_m != kInfinity) state.set_gap_m(s.gap_m);
    if (s.nominal_accel_mps2 != kInfinity) state.set_nominal_accel_mps2(s.nominal_accel_mps2);
    if (!IsUnset(s.applied_accel_mps2)) state.set_applied_accel_mps2(s.applied_accel_mps2);
    if (!IsUnset(s.true_grade)) state.set_true_grade(s.true_grade);
    for (const Obstacle& each : item.obstacles) {
      v1::Obstacle& obstacle = *state.add_obstacles();
      obstacle.set_id(each.id);
      if (each.gap_m != kInfinity) obstacle.set_gap_m(each.gap_m);
      if (!IsUnset(each.speed_mps)) obstacle.set_speed_mps(each.speed_mps);
      if (!IsUnset(each.standstill_gap_m)) obstacle.set_standstill_gap_m(each.standstill_gap_m);
    }
    if (IsUnset(item.lead_speed_mps)) continue;
    v1::LeadSpeed& lead = *request.add_lead_speeds();
    lead.set_vehicle_id(item.id);
    lead.set_lead_id(item.lead_id);
    lead.set_time_s(item.lead_time_s);
    lead.set_speed_mps(item.lead_speed_mps);
  }
  return request;
}

// Sends columns as a client would, naming vehicles and leads only when they change.
class ColumnSender {
 public:
  v1::FilterColumnsResponse Send(const TestFleets& fleets, std::span<const Item> items) {
    v1::FilterColumnsRequest request;
    std::vector<std::string> ids;
    std::vector<std::string> lead_ids;
    for (const Item& item : items) {
      ids.push_back(item.id);
      lead_ids.push_back(item.lead_id);
      request.add_time_s(item.state.time_s);
      request.add_speed_mps(item.state.speed_mps);
      request.add_gap_m(item.state.gap_m);
      request.add_nominal_accel_mps2(item.state.nominal_accel_mps2);
      request.add_applied_accel_mps2(item.state.applied_accel_mps2);
      request.add_true_grade(item.state.true_grade);
      request.add_lead_speed_mps(item.lead_speed_mps);
      request.add_lead_speed_time_s(item.lead_time_s);
    }
    for (int position = request.speed_mps_size() - 1; position >= 0; --position) {
      for (const Obstacle& each : items[position].obstacles) {
        v1::ObstacleColumns& obstacles = *request.mutable_obstacles();
        obstacles.add_positions(position);
        obstacles.add_ids(each.id);
        obstacles.add_gap_m(each.gap_m);
        obstacles.add_speed_mps(each.speed_mps);
        obstacles.add_standstill_gap_m(each.standstill_gap_m);
      }
    }
    if (std::set(request.time_s().begin(), request.time_s().end()).size() == 1) {
      request.mutable_time_s()->Truncate(1);
    }
    request.set_want_diagnostics(true);
    if (ids != ids_) request.mutable_vehicle_ids()->Assign(ids.begin(), ids.end());
    if (ids != ids_ || lead_ids != lead_ids_) {
      request.mutable_lead_ids()->Assign(lead_ids.begin(), lead_ids.end());
    }
    ids_ = ids;
    lead_ids_ = lead_ids;
    return fleets.Ask<v1::FilterColumnsResponse>(request);
  }

 private:
  std::vector<std::string> ids_;
  std::vector<std::string> lead_ids_;
};

// What both kinds of response say: the commands without their IDs and the words of their errors,
// and then the codes of the refused lead speeds.
struct Outcome {
  void Add(v1::SafeCommand command) {
    command.clear_vehicle_id();
    command.clear_time_s();
    if (command.has_error()) command.mutable_error()->clear_field();
    if (command.has_error()) command.mutable_error()->clear_message();
    commands.push_back(command.SerializeAsString());
  }
  template <class Response>
  void AddLeadErrors(const Response& response) {
    for (const auto& error : response.lead_speed_errors())
      lead_errors.push_back(error.error().code());
  }
  bool operator==(const Outcome&) const = default;

  std::vector<std::string> commands;
  std::vector<int> lead_errors;
};

Outcome OutcomeOf(const v1::FilterResponse& response) {
  Outcome outcome;
  for (const v1::SafeCommand& command : response.commands()) outcome.Add(command);
  outcome.AddLeadErrors(response);
  return outcome;
}

v1::SafeCommand CommandAt(const v1::FilterColumnsResponse& response, int i) {
  v1::SafeCommand command;
  command.set_guaranteed(response.guaranteed(i));
  command.set_collision_free(response.collision_free(i));
  for (const v1::ColumnError& error : response.errors()) {
    if (std::cmp_not_equal(error.position(), i)) continue;
    *command.mutable_error() = error.error();
    command.set_fallback_accel_mps2(error.fallback_accel_mps2());
  }
  if (IsUnset(response.accel_mps2(i))) return command;
  command.set_accel_mps2(response.accel_mps2(i));
  const v1::DiagnosticColumns& in = response.diagnostics();
  v1::Diagnostics& out = *command.mutable_diagnostics();
  const google::protobuf::Reflection& columns = *v1::DiagnosticColumns::GetReflection();
  for (int index = 0; index < v1::Diagnostics::descriptor()->field_count(); ++index) {
    const auto* field = v1::Diagnostics::descriptor()->field(index);
    const auto* column = v1::DiagnosticColumns::descriptor()->FindFieldByName(field->name());
    if (field->name() == "required_gap_m") continue;  // Previews come as rows.
    Require(column != nullptr, "a column for each diagnostic");
    if (field->type() == google::protobuf::FieldDescriptor::TYPE_BOOL) {
      v1::Diagnostics::GetReflection()->SetBool(&out, field,
                                                columns.GetRepeatedBool(in, column, i));
    } else if (field->type() == google::protobuf::FieldDescriptor::TYPE_DOUBLE) {
      const double value = columns.GetRepeatedDouble(in, column, i);
      if (!IsUnset(value)) v1::Diagnostics::GetReflection()->SetDouble(&out, field, value);
    }
  }
  out.set_constraint(in.constraint(i));
  if (!in.binding_obstacle_id().empty()) out.set_binding_obstacle_id(in.binding_obstacle_id(i));
  for (int bit = 0; bit < 32; ++bit) {
    if ((in.reasons(i) >> bit & 1U) != 0) out.add_reasons(static_cast<v1::Reason>(bit));
  }
  return command;
}

Outcome OutcomeOf(const v1::FilterColumnsResponse& response) {
  Outcome outcome;
  for (int i = 0; i < response.accel_mps2_size(); ++i) outcome.Add(CommandAt(response, i));
  outcome.AddLeadErrors(response);
  return outcome;
}

// The counters and buckets of a scrape. Sums depend on the order of adding.
std::string CountsOf(const TestFleets& fleets) {
  std::istringstream text(fleets.Scrape(0));
  std::string counts;
  for (std::string line; std::getline(text, line);) {
    if (line.find("_sum") == std::string::npos) counts += line + "\n";
  }
  return counts;
}

constexpr std::array kConfigs = {
    "",
    "delay_s: 0.8",
    "delay_s: 0.25 actuator_lag_s: 0.3",
    "delay_s: 0.3 delay_tolerance_s: 0.15 max_jerk_mps3: 3 max_power_w_per_kg: 16",
    "preset: PRESET_CAR net_acceleration: true integrator: INTEGRATOR_FORWARD_EULER",
    "sensor_range_m: 90 delay_s: 0.2",
    "policy: POLICY_DOB_CBF",
    "policy: POLICY_DAS_MURRAY",
    "time_headway_s: 1.5 gap_noise_m: 0.1 speed_noise_mps: 0.05"};

void MaybeConfigure(Traffic& traffic, std::initializer_list<const TestFleets*> all) {
  if (!traffic.Chance(0.06)) return;
  std::vector<std::string> ids;
  while (traffic.Chance(0.8)) ids.push_back(traffic.AnyId());
  const char* config = kConfigs[traffic.Below(kConfigs.size())];
  for (const TestFleets* fleets : all) fleets->Configure(config, ids);
}

TEST(Agreement, RowsAndColumnsGiveTheSameBitsThroughErrorsExpiryRetriesAndImports) {
  FleetOptions options;
  options.vehicle_expiry_s = 1.5;
  options.wall_clock = [] { return 0.0; };
  std::map<std::string, int> seen;
  for (unsigned seed = 0; seed < 24; ++seed) {
    Traffic traffic(seed, seed % 2 == 0 ? 0.01 : 0.15);
    const TestFleets rows(options), columns(options), moved(options), retried(options);
    ColumnSender sender, moved_sender;
    for (int step = 0; step < 150; ++step) {
      SCOPED_TRACE(absl::StrCat("seed ", seed, ", step ", step));
      MaybeConfigure(traffic, {&rows, &columns, &moved, &retried});
      const std::vector<Item> items = traffic.Tick((seed % 4 < 2 ? 0 : 1.7e9) + step * 0.1);
      const v1::FilterRequest request = AsRows(items);
      const v1::FilterResponse response = rows.Filter(request);
      const Outcome expected = OutcomeOf(response);
      ASSERT_EQ(OutcomeOf(sender.Send(columns, items)), expected);

      ASSERT_EQ(traffic.Chance(0.5) ? OutcomeOf(moved_sender.Send(moved, items))
                                    : OutcomeOf(moved.Filter(request)),
                expected);
      if (step % 5 == 0) moved_sender = {};  // before its roster can expire
      if (traffic.Chance(0.2)) Require(moved.Import(moved.Export()));

      ASSERT_EQ(OutcomeOf(retried.Filter(request)), expected);
      const bool answered = std::none_of(response.commands().begin(), response.commands().end(),
                                         [](const auto& command) { return command.has_error(); });
      if (answered) {
        ASSERT_EQ(OutcomeOf(retried.Filter(request)), expected);
      }

      seen["retries"] += answered ? 1 : 0;
      seen["refused lead speeds"] += response.lead_speed_errors_size();
      for (const v1::SafeCommand& command : response.commands()) {
        seen["guaranteed"] += command.guaranteed() ? 1 : 0;
        seen["binding obstacles"] += command.diagnostics().binding_obstacle_id().empty() ? 0 : 1;
        seen["errors"] += command.has_error() ? 1 : 0;
        seen["later cold starts"] += step > 0 && command.diagnostics().cold_start() ? 1 : 0;
      }
    }
    EXPECT_EQ(CountsOf(columns), CountsOf(rows));
    EXPECT_EQ(moved.VehicleIds(), rows.VehicleIds());
  }
  for (const auto& [what, count] : seen) EXPECT_GT(count, 200) << what;
}

TEST(Agreement, APreviewGivesTheBitsOfTheTickThatFollowsAndChangesNothing) {
  FleetOptions options;
  options.vehicle_expiry_s = 1.5;
  options.wall_clock = [] { return 0.0; };
  int required_gaps = 0;
  for (unsigned seed = 0; seed < 10; ++seed) {
    options.require_config = seed % 4 == 3;
    Traffic traffic(seed, 0.1);
    const TestFleets fleets(options);
    for (int step = 0; step < 60; ++step) {
      SCOPED_TRACE(absl::StrCat("seed ", seed, ", step ", step));
      if (step > 0) MaybeConfigure(traffic, {&fleets});
      v1::FilterRequest request = AsRows(traffic.Tick(step * 0.1));
      if (traffic.Chance(0.1)) request.mutable_config()->set_max_brake_mps2(4 + step % 3);
      if (step > 0 && traffic.Chance(0.1)) {
        Require(fleets.registry().Read("", Urgency::kRequest, [](Fleet& fleet) {
          fleet.DoubtAll(kLongAgo);
          return absl::OkStatus();
        }));
      }
      const std::string before = fleets.Export() + CountsOf(fleets);
      v1::FilterResponse previewed;
      Require(Preview(fleets.registry(), request, previewed));
      ASSERT_TRUE(fleets.Export() + CountsOf(fleets) == before);
      for (v1::SafeCommand& command : *previewed.mutable_commands()) {
        if (!command.diagnostics().has_required_gap_m()) continue;
        command.mutable_diagnostics()->clear_required_gap_m();
        ++required_gaps;
      }
      const v1::FilterResponse response = fleets.Filter(request);
      ASSERT_TRUE(previewed.SerializeAsString() == response.SerializeAsString());
    }
  }
  EXPECT_GT(required_gaps, 200);
}

TEST(Agreement, TheSizeAndOrderOfBatchesChangeNoAnswer) {
  for (unsigned seed = 0; seed < 12; ++seed) {
    Traffic traffic(seed, 0.1);
    const TestFleets whole, pieces;
    for (int step = 0; step < 60; ++step) {
      MaybeConfigure(traffic, {&whole, &pieces});
      const std::vector<Item> items = traffic.Tick(step * 0.1);
      const Outcome expected = OutcomeOf(whole.Filter(AsRows(items)));
      for (std::size_t end = items.size(), size = 0; end > 0; end -= size) {
        size = 1 + traffic.Below(std::min<std::size_t>(end, 20));
        const auto piece = std::span(items).subspan(end - size, size);
        v1::FilterRequest states = AsRows(piece);
        v1::FilterRequest leads;
        if (traffic.Chance(0.5)) leads.mutable_lead_speeds()->Swap(states.mutable_lead_speeds());
        const bool as_columns = traffic.Chance(0.5);
        if (!as_columns) pieces.Filter(leads);
        const Outcome got = as_columns ? OutcomeOf(ColumnSender().Send(pieces, piece))
                                       : OutcomeOf(pieces.Filter(states));
        ASSERT_TRUE(
            std::equal(got.commands.begin(), got.commands.end(), &expected.commands[end - size]))
            << "seed " << seed << ", step " << step;
      }
    }
  }
}

// Rows in the order of the slots go to the core a block at a time, unless a stranger parts them.
TEST(Agreement, RowsOfSeveralTicksGetTheSameAnswersInAnUnbrokenRunAsOneByOne) {
  int guaranteed = 0;
  for (unsigned seed = 0; seed < 20; ++seed) {
    Traffic traffic(seed, seed % 2 == 0 ? 0.005 : 0.05);
    const TestFleets unbroken, parted;
    for (int step = 0; step < 120;) {
      SCOPED_TRACE(absl::StrCat("seed ", seed, ", step ", step));
      MaybeConfigure(traffic, {&unbroken, &parted});
      std::vector<Item> items;
      do {
        std::ranges::copy(traffic.Tick(0.1 * step++), std::back_inserter(items));
      } while (traffic.Chance(0.2));
      v1::FilterRequest request = AsRows(items);
      for (v1::LeadSpeed& lead : *request.mutable_lead_speeds()) {
        if (traffic.Chance(0.01)) lead.set_lead_id("else");
      }
      v1::FilterRequest spaced = request;
      spaced.clear_states();
      for (const v1::VehicleState& state : request.states()) {
        *spaced.add_states() = state;
        spaced.add_states();
      }
      const v1::FilterResponse got = unbroken.Filter(request);
      const v1::FilterResponse expected = parted.Filter(spaced);
      ASSERT_EQ(OutcomeOf(got).lead_errors, OutcomeOf(expected).lead_errors);
      for (int i = 0; i < request.states_size(); ++i) {
        ASSERT_EQ(got.commands(i).SerializeAsString(), expected.commands(2 * i).SerializeAsString())
            << "state " << i;
        guaranteed += got.commands(i).guaranteed() ? 1 : 0;
      }
    }
  }
  EXPECT_GT(guaranteed, 10000);
}

TEST(Agreement, IdsAreTheSameOnlyIfEveryByteIs) {
  for (std::size_t size = 0; size < 40; ++size) {
    const std::string id(size, 'a');
    EXPECT_TRUE(SameText(id, std::string(size, 'a')));
    EXPECT_FALSE(SameText(id, id + "a"));
    for (std::size_t at = 0; at < size; ++at) {
      EXPECT_FALSE(SameText(id, std::string(id).replace(at, 1, "b"))) << at << " of " << size;
    }
  }
}

TEST(Agreement, AWholeDriveInOneRequestGetsTheAnswersOfTheCoresOwnFilter) {
  Traffic traffic(1, 0);
  std::vector<Item> items;
  for (int step = 0; step < 50; ++step) {
    for (const Item& item : traffic.Tick(step * 0.1)) items.push_back(item);
  }
  const TestFleets fleets;
  fleets.Configure("delay_s: 0.8");
  const v1::FilterResponse response = fleets.Filter(AsRows(items));

  const Parameters parameters = *Parameters::Create({.delay_s = 0.8});
  std::map<std::string, VehicleFilter> filters;
  for (int i = 0; const Item& item : items) {
    VehicleFilter& filter = filters.try_emplace(item.id, parameters).first->second;
    const Answer<> answer = *filter.Update(item.state, {item.lead_time_s, item.lead_speed_mps},
                                           {item.lead_id, item.obstacles});
    const v1::SafeCommand& command = response.commands(i++);
    ASSERT_EQ(command.diagnostics().max_safe_accel_mps2(), answer.max_safe_accel_mps2) << i;
    ASSERT_EQ(command.accel_mps2(), answer.accel_mps2) << i;
    ASSERT_EQ(command.guaranteed(), answer.guaranteed()) << i;
  }
}

}  // namespace
}  // namespace safegap::server::testing
