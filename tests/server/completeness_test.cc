// Whatever the API declares must do something. A field, a reason or a constraint that was added to
// the proto and forgotten in the core fails here.

#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <set>
#include <string>
#include <vector>

#include "tests/server/support/test_fleets.h"

namespace safegap::server::testing {
namespace {

// The answers to a truck in stop-and-go traffic, to which every mishap befalls now and then.
std::vector<v1::SafeCommand> EventfulDrive(const std::string& config) {
  const TestFleets fleets;
  fleets.Configure(config);
  std::mt19937 random(1);
  const auto between = [&](double low, double high) {
    return std::uniform_real_distribution<>(low, high)(random);
  };
  const auto seldom = [&] { return between(0, 1) < 0.01; };
  std::vector<v1::SafeCommand> answers;
  double speed = 20;
  double lead_speed = 20;
  double gap = 60;
  int lead = 0;
  for (int tick = 0; tick < 3000; ++tick) {
    if (seldom()) {
      gap = between(5, 100);
      ++lead;
    }
    v1::FilterRequest request;
    v1::VehicleState& state = AddTruck(request, "truck", 0.1 * tick + (seldom() ? 0.05 : 0));
    state.set_speed_mps(speed + (seldom() ? 1 : 0));
    state.set_gap_m(gap + (seldom() ? 0.5 : 0));
    state.set_lead_id(std::to_string(lead));
    state.set_nominal_accel_mps2(seldom() ? -9 : between(0, 3));
    state.set_true_grade(0.01);
    if (tick % 200 > 192) state.clear_gap_m();
    if (seldom()) state.set_applied_accel_mps2(2);
    request.mutable_lead_speeds(0)->set_lead_id(state.lead_id());
    request.mutable_lead_speeds(0)->set_speed_mps(seldom() ? 0 : lead_speed);
    answers.push_back(fleets.Filter(request).commands(0));

    const double net = answers.back().accel_mps2() - 0.157 - 0.000428 * speed * speed;
    const double next = std::max(speed + 0.1 * net, 0.0);
    const double lead_next = std::max(lead_speed + (tick % 600 < 300 ? 0.05 : -0.5), 0.0);
    gap += 0.05 * (lead_speed + lead_next - speed - next);
    speed = next;
    lead_speed = lead_next;
  }
  return answers;
}

// The answers that take more than a drive.
std::vector<v1::SafeCommand> AnswersToARepeatAndAFlood() {
  const TestFleets fleets;
  fleets.Report("truck", 0);
  fleets.Configure("delay_s: 5");
  const v1::SafeCommand repeat = fleets.Report("truck", 0);
  for (std::size_t i = 1; i <= kMaxCommandsInFlight; ++i) {
    fleets.Report("truck", 1e-4 * static_cast<double>(i));
  }
  return {repeat, fleets.Report("truck", 1)};
}

std::vector<v1::SafeCommand> PreviewBeforeAStopLine() {
  v1::FilterRequest request;
  v1::Obstacle& line = *AddTruck(request, "truck", 0).add_obstacles();
  line.set_id("line");
  line.set_gap_m(75);
  v1::FilterResponse response;
  Require(Preview(TestFleets().registry(), request, response));
  return {response.commands(0)};
}

std::string BytesOfADrive(const std::string& config) {
  std::string bytes;
  for (v1::SafeCommand& answer : EventfulDrive(config)) {
    answer.mutable_diagnostics()->clear_default_config();  // which any field would change
    bytes += answer.SerializeAsString();
  }
  return bytes;
}

TEST(Completeness, EveryConfigFieldChangesSomeAnswer) {
  const std::string usual = BytesOfADrive("");
  EXPECT_EQ(BytesOfADrive("policy: POLICY_GUARDED"), usual);
  std::vector<std::string> configs = {"policy: POLICY_CBF", "preset: PRESET_CAR",
                                      "net_acceleration: true",
                                      "integrator: INTEGRATOR_FORWARD_EULER"};
  for (const ConfigField& field : ConfigFields()) {
    const double value = Config().*field.member;
    const double other =
        IsUnset(value) || value == 0 ? std::clamp(0.3, field.min, field.max) : 0.7 * value;
    configs.push_back(std::string(field.name) + ": " + std::to_string(other));
  }
  EXPECT_EQ(v1::VehicleConfig::descriptor()->field_count(), std::ssize(configs));
  for (const std::string& config : configs) {
    EXPECT_FALSE(BytesOfADrive(config) == usual) << config << " changes nothing";
  }
}

TEST(Completeness, EveryBooleanDiagnosticHasABitOfItsOwn) {
  std::uint32_t taken = flag::kGuaranteed | flag::kCollisionFree | flag::kReasons |
                        flag::kReopening | flag::kReconfigured | flag::kHolding |
                        flag::kGapFellShort | ~0U << flag::kConstraintShift;
#define SAFEGAP_TAKE(field, name, bit)       \
  EXPECT_EQ(taken& flag::name, 0) << #field; \
  taken |= flag::name;
  SAFEGAP_BOOLEAN_DIAGNOSTICS(SAFEGAP_TAKE)
#undef SAFEGAP_TAKE
}

TEST(Completeness, EveryDiagnosticReasonAndConstraintIsGivenBySomeAnswer) {
  std::set<std::string> given = {"REASON_UNSPECIFIED", "CONSTRAINT_UNSPECIFIED"};
  for (const std::vector<v1::SafeCommand>& answers :
       {EventfulDrive(""), EventfulDrive("policy: POLICY_DOB_CBF"),
        EventfulDrive("integrator: INTEGRATOR_FORWARD_EULER"),
        EventfulDrive("policy: POLICY_CBF delay_s: 0.1"), EventfulDrive("sensor_range_m: 60"),
        AnswersToARepeatAndAFlood(), PreviewBeforeAStopLine()}) {
    for (const v1::SafeCommand& answer : answers) {
      std::vector<const google::protobuf::FieldDescriptor*> fields;
      v1::Diagnostics::GetReflection()->ListFields(answer.diagnostics(), &fields);
      for (const auto* field : fields) given.insert(field->name());
      given.insert(v1::Constraint_Name(answer.diagnostics().constraint()));
      for (const int reason : answer.diagnostics().reasons()) given.insert(v1::Reason_Name(reason));
    }
  }
  for (const auto* message : {v1::Diagnostics::descriptor(), v1::DiagnosticColumns::descriptor()}) {
    for (int i = 0; i < message->field_count(); ++i) {
      EXPECT_TRUE(given.contains(message->field(i)->name())) << message->field(i)->full_name();
    }
  }
  for (const auto* values : {v1::Reason_descriptor(), v1::Constraint_descriptor()}) {
    for (int i = 0; i < values->value_count(); ++i) {
      EXPECT_TRUE(given.contains(values->value(i)->name())) << values->value(i)->name();
    }
  }
}

}  // namespace
}  // namespace safegap::server::testing
