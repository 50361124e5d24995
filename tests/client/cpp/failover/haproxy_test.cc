// Real replicas behind a real HAProxy, with the configuration that deploy/ ships.

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>

#include <array>
#include <atomic>
#include <deque>
#include <thread>

#include "absl/cleanup/cleanup.h"
#include "absl/time/clock.h"
#include "tests/client/cpp/failover/fleet_run.h"
#include "tests/client/cpp/failover/replica.h"

namespace safegap::testing {
namespace {

using Replicas = std::array<Replica, 5>;

pid_t StartHaproxy(const std::string& address, const Replicas& replicas) {
  std::vector<std::string> words = {"env", "SAFEGAP_PROXY_LISTEN=" + address,
                                    "SAFEGAP_PROXY_CHECK_INTERVAL=50ms"};
  for (std::size_t i = 0; i < replicas.size(); ++i) {
    words.push_back(absl::StrCat("SAFEGAP_REPLICA_", i, "=", replicas[i].address()));
  }
  const char* source = std::getenv("TEST_SOURCE_DIR");
  words.insert(words.end(),
               {"/usr/sbin/haproxy", "-q", "-db", "-f",
                absl::StrCat(source != nullptr ? source : ".", "/deploy/haproxy/haproxy.cfg")});
  std::vector<char*> arguments(words.size() + 1);
  std::transform(words.begin(), words.end(), arguments.begin(), [](auto& w) { return w.data(); });
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
  pid_t pid = 0;
  EXPECT_EQ(posix_spawnp(&pid, "env", &actions, nullptr, arguments.data(), environ), 0);
  posix_spawn_file_actions_destroy(&actions);
  return pid;
}

// Kills a replica or starts one, keeping from one to five. Returns how many fleets died with it.
std::size_t Disturb(Replicas& replicas, std::mt19937& random) {
  const auto running =
      std::count_if(replicas.begin(), replicas.end(), std::mem_fn(&Replica::running));
  const bool kills = running == 5 || (running > 1 && random() % 2 == 0);
  Replica* chosen = nullptr;
  do {
    chosen = &replicas[random() % replicas.size()];
  } while (chosen->running() != kills);
  if (!kills) {
    chosen->Start();
    return 0;
  }
  const std::size_t fleets =
      client::Client::Connect(chosen->address())->ListFleets().value().size();
  chosen->Kill();
  return fleets;
}

TEST(Failover, ThirtyFleetsGetTheAnswersOfAnUndisturbedRunThroughTwentyKillsAndStarts) {
  Replicas replicas = {Replica(true), Replica(), Replica(true), Replica(), Replica(true)};
  for (int i = 0; i < 3; ++i) replicas[i].Start();
  const std::string proxy_address = FreeLoopbackAddress();
  const pid_t proxy = StartHaproxy(proxy_address, replicas);
  ASSERT_GT(proxy, 0);
  const absl::Cleanup stop_proxy = [proxy] {
    kill(proxy, SIGKILL);
    waitpid(proxy, nullptr, 0);
  };

  std::deque<FleetRun> runs;
  for (int seed = 0; seed < 30; ++seed) {
    client::Options options;
    options.wait_for_server = true;
    options.deadline = absl::Seconds(60);
    // Most fleets renew their export every few ticks, so that a kill can strike then too.
    if (seed % 3 != 0) options.max_journal_bytes = 20'000;
    runs.emplace_back(client::Client::Connect(proxy_address, options).value(), seed);
  }
  std::atomic<bool> done = false;
  std::atomic<int> ticks = 0;
  std::size_t fleets_lost = 0;
  {
    std::vector<std::jthread> drivers;
    drivers.reserve(3);
    for (std::size_t first = 0; first < 3; ++first) {
      drivers.emplace_back([&, first] {
        for (std::size_t i = first; !done; i = (i + 3) % runs.size(), ++ticks) {
          const absl::Status status = runs[i].Tick();
          EXPECT_TRUE(status.ok()) << status;
          if (!status.ok()) done = true;
        }
      });
    }
    std::mt19937 random(7);
    for (int event = 0; event <= 20; ++event) {
      const int moment = ticks + 100 + static_cast<int>(random() % 600);
      while (ticks < moment && !done) absl::SleepFor(absl::Milliseconds(1));
      if (event < 20) fleets_lost += Disturb(replicas, random);
    }
    done = true;
  }
  EXPECT_GT(fleets_lost, 30);

  const std::unique_ptr<sim::LocalServer> calm = StartServer();
  client::Options plain;
  plain.recover = false;
  for (int seed = 0; seed < 30; ++seed) {
    FleetRun reference(client::Client::Connect(calm->address(), plain).value(), seed);
    while (reference.ticks() < runs[seed].ticks()) ASSERT_TRUE(reference.Tick().ok());
    ASSERT_GT(reference.ticks(), 20);
    EXPECT_TRUE(reference.answers == runs[seed].answers) << "fleet " << seed;
  }
}

}  // namespace
}  // namespace safegap::testing
