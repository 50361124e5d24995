#include <gtest/gtest.h>

#include <memory>
#include <string>

#include "server/checkpoint/writer.h"
#include "tests/server/support/test_fleets.h"

namespace safegap::server::testing {
namespace {

v1::FilterRequest TrucksAt(double time_s, int count) {
  v1::FilterRequest request;
  for (int i = 0; i < count; ++i) AddTruck(request, std::to_string(i), time_s);
  return request;
}

TEST(Checkpoint, EveryCutAndEveryFlippedBitIsNoticed) {
  const TestFleets fleets;
  fleets.Filter(TrucksAt(0, 2));
  const std::string whole = fleets.Export();
  for (std::size_t at = 0; at < whole.size(); ++at) {
    EXPECT_TRUE(absl::IsDataLoss(fleets.Import(whole.substr(0, at)))) << at;
    for (int bit = 0; bit < 8; ++bit) {
      std::string damaged = whole;
      damaged[at] = static_cast<char>(damaged[at] ^ (1 << bit));
      ASSERT_TRUE(absl::IsDataLoss(fleets.Import(damaged))) << at;
    }
  }
  EXPECT_EQ(fleets.Export(), whole);
}

TEST(Checkpoint, SlotsThatARefusedRosterLeftFreeDoNotShowInIt) {
  const TestFleets fleets;
  fleets.Configure("");
  const std::string before = fleets.Export();
  v1::FilterColumnsRequest request;
  for (int i = 0; i < 2; ++i) {
    request.add_vehicle_ids("twice");
    request.add_time_s(0);
    request.add_speed_mps(0);
    request.add_gap_m(10);
  }
  v1::FilterColumnsResponse response;
  EXPECT_TRUE(absl::IsInvalidArgument(Handle(fleets.registry(), request, response)));
  EXPECT_EQ(fleets.Export(), before);
}

TEST(Checkpoint, ItIsOfOneMomentWhateverTheFleetDoesMeanwhile) {
  const TestFleets fleets;
  fleets.Filter(TrucksAt(0, 3000));
  const std::string expected = fleets.Export();
  std::unique_ptr<CheckpointWriter> writer;
  Require(fleets.registry().Read("", Urgency::kRequest, [&](Fleet& fleet) {
    writer = std::make_unique<CheckpointWriter>("", fleet);
    return absl::OkStatus();
  }));
  std::string written = writer->Next();
  fleets.Filter(TrucksAt(0.1, 4000));
  fleets.Configure("delay_s: 1", {"2999"});
  written += writer->Next();
  ASSERT_FALSE(writer->done());
  Require(fleets.registry().Delete("").status());
  while (!writer->done()) written += writer->Next();
  EXPECT_TRUE(written == expected);
}

TEST(Checkpoint, TheLargestVehiclesAndRostersFitItsRecords) {
  const TestFleets fleets;
  fleets.Configure("delay_s: 5 control_period_s: 0.001");
  const std::string padding(250, '.');
  v1::FilterRequest rows;
  for (int step = 0; step < 4200; ++step) AddTruck(rows, "0", step * 0.001);
  rows.clear_lead_speeds();
  v1::FilterColumnsRequest columns;
  for (int i = 0; i < 3000; ++i) {
    v1::LeadSpeed& lead = *rows.add_lead_speeds();
    lead.set_vehicle_id(std::to_string(i % 3));
    lead.set_lead_id(padding);
    lead.set_time_s(100 + i);
    lead.set_speed_mps(1);
    columns.add_vehicle_ids(padding + std::to_string(i));
    columns.add_lead_ids(padding + "a lead ID too long, cut within é");
    columns.add_time_s(0);
    columns.add_speed_mps(0);
    columns.add_gap_m(10);
  }
  EXPECT_EQ(fleets.Filter(rows).lead_speed_errors_size(), 0);
  fleets.Ask<v1::FilterColumnsResponse>(columns);
  const std::string saved = fleets.Export();
  ASSERT_EQ(fleets.Import(saved), absl::OkStatus());
  EXPECT_EQ(fleets.Export().size(), saved.size());
}

}  // namespace
}  // namespace safegap::server::testing
