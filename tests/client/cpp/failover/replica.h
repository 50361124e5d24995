// A server that can be killed and started again at the same address.

#ifndef SAFEGAP_TESTS_CLIENT_CPP_FAILOVER_REPLICA_H_
#define SAFEGAP_TESTS_CLIENT_CPP_FAILOVER_REPLICA_H_

#include <arpa/inet.h>
#include <sys/socket.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <memory>
#include <random>
#include <string>

#include "absl/strings/str_cat.h"
#include "tests/support/with_server.h"

namespace safegap::testing {

// On a loopback address of its own, where no other test's connection can take the port meanwhile.
inline std::string FreeLoopbackAddress() {
  std::random_device random;
  const std::string host =
      absl::StrCat("127.", 1 + random() % 250, ".", random() % 250, ".", 1 + random() % 250);
  sockaddr_in address{};
  address.sin_family = AF_INET;
  inet_pton(AF_INET, host.c_str(), &address.sin_addr);
  socklen_t size = sizeof(address);
  const int probe = socket(AF_INET, SOCK_STREAM, 0);
  EXPECT_EQ(bind(probe, reinterpret_cast<sockaddr*>(&address), size), 0);
  getsockname(probe, reinterpret_cast<sockaddr*>(&address), &size);
  close(probe);
  return absl::StrCat(host, ":", ntohs(address.sin_port));
}

class Replica {
 public:
  // With checkpoints, it comes back from a kill with an older copy of its fleets.
  explicit Replica(bool checkpoints = false) : checkpoints_(checkpoints) {}
  ~Replica() {
    Kill();
    std::error_code error;
    std::filesystem::remove_all(state_dir_, error);
  }

  void Start() {
    std::vector<std::string> flags = {"--listen", address_};
    if (checkpoints_) {
      flags.insert(flags.end(), {"--state-dir", state_dir_, "--checkpoint-interval-s", "0.1"});
    }
    server_ = StartServer(flags);
  }
  void Kill() {
    if (running()) kill(server_->pid(), SIGKILL);
    server_.reset();
  }

  bool running() const { return server_ != nullptr; }
  const std::string& address() const { return address_; }

 private:
  bool checkpoints_;
  std::string address_ = FreeLoopbackAddress();
  std::string state_dir_ = ::testing::TempDir() + "safegap-replica-" + address_;
  std::unique_ptr<sim::LocalServer> server_;
};

}  // namespace safegap::testing

#endif  // SAFEGAP_TESTS_CLIENT_CPP_FAILOVER_REPLICA_H_
