// Built with ThreadSanitizer, which fails the program if it sees a race or locks out of order.

#include <gtest/gtest.h>

#include <atomic>
#include <filesystem>
#include <functional>
#include <string>
#include <thread>
#include <vector>

#include "server/journal/state_dir.h"
#include "server/registry/measure.h"
#include "tests/server/support/test_fleets.h"

namespace safegap::server::testing {
namespace {

constexpr int kStreams = 12;
constexpr int kTicks = 120;

// One stream's ticks: a truck that stays, and others that come and go. Three streams share a fleet.
// Returns the answers to the one that stays.
std::string DriveStream(const TestFleets& fleets, int stream,
                        const std::function<void()>& between) {
  const std::string name = "stream " + std::to_string(stream);
  std::string answers;
  for (int step = 0; step < kTicks; ++step) {
    v1::FilterRequest request;
    request.set_fleet_id(std::to_string(stream % 4));
    AddTruck(request, name, step * 0.1);
    for (int i = step; i < step + 3; ++i)
      AddTruck(request, name + "/" + std::to_string(i), step * 0.1);
    answers += fleets.Filter(request).commands(0).SerializeAsString();

    v1::FilterColumnsRequest columns;
    columns.set_fleet_id(request.fleet_id());
    columns.set_roster_id(name);
    columns.add_vehicle_ids(name + "/column/" + std::to_string(step / 10));
    columns.add_time_s(step * 0.1);
    columns.add_speed_mps(20);
    columns.add_gap_m(30);
    fleets.Ask<v1::FilterColumnsResponse>(columns);
    between();
  }
  return answers;
}

TEST(Races, ManyStreamsWithScrapesExpiryAndCheckpointsGetTheAnswersOfOneAlone) {
  FleetOptions options;
  options.vehicle_expiry_s = 4;
  const TestFleets fleets(options);
  Registry& registry = fleets.registry();
  std::string folder = std::filesystem::temp_directory_path() / "safegap-races-XXXXXX";
  ASSERT_NE(mkdtemp(folder.data()), nullptr);
  StateDir state({.folder = folder, .journals_ticks = true}, registry);
  Require(state.Load().status());
  Recorder::Options recording{.folder = folder,
                              .limit_bytes = kNoLimit,
                              .release = "",
                              .reserve_bytes = nullptr,
                              .complain = [](const std::string& line) { ADD_FAILURE() << line; }};
  registry.RecordWith(Recorder::Open(recording, options, 1).value());

  const std::vector<std::function<void()>> chores = {
      [&] { fleets.Scrape(20); },
      [&] { fleets.Scrape(20); },
      [&] { Require(state.Save()); },
      [&] { fleets.Import(fleets.Export("0"), "copy").IgnoreError(); },
      [&] {
        Require(registry.Delete("copy").status());
        MeasureFleets(registry);
        registry.DropAbandoned();
      },
      [&] {
        v1::ListVehiclesRequest list;
        list.set_fleet_id("1");
        list.set_page_size(5);
        v1::ListVehiclesResponse page;
        Handle(registry, list, page).IgnoreError();
        list.set_page_token(page.next_page_token());
        Handle(registry, list, page).IgnoreError();
        v1::ConfigureRequest configure;
        configure.set_fleet_id("copy");
        fleets.Ask<v1::ConfigureResponse>(configure);
      }};

  // Relaxed counters keep the threads within a few ticks of one another, so that no stream's truck
  // expires while it waits, and tell the sanitizer of no order.
  constexpr auto kRelaxed = std::memory_order_relaxed;
  std::vector<std::atomic<int>> progress(kStreams + chores.size());
  const auto advance = [&](std::size_t self) {
    const int done = progress[self].fetch_add(1, kRelaxed) + 1;
    for (const std::atomic<int>& other : progress) {
      while (other.load(kRelaxed) < done - 5)
        std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
  };
  std::vector<std::string> answers(kStreams);
  {
    std::vector<std::jthread> threads;
    threads.reserve(progress.size());
    for (int stream = 0; stream < kStreams; ++stream) {
      threads.emplace_back(
          [&, stream] { answers[stream] = DriveStream(fleets, stream, [&] { advance(stream); }); });
    }
    for (std::size_t i = 0; i < chores.size(); ++i) {
      threads.emplace_back([&, i] {
        for (int step = 0; step < kTicks; ++step) {
          if (step % 4 == 0) chores[i]();
          advance(kStreams + i);
        }
      });
    }
  }
  std::filesystem::remove_all(folder);

  EXPECT_TRUE(registry.recorder()->active());
  EXPECT_EQ(fleets.Scrape().find("safegap_expired_vehicles_total{fleet=\"0\"} 0"),
            std::string::npos);
  for (const int stream : {0, kStreams - 1}) {
    EXPECT_TRUE(answers[stream] == DriveStream(TestFleets(options), stream, [] {})) << stream;
  }
}

}  // namespace
}  // namespace safegap::server::testing
