// A fixture for tests that need a real server.

#ifndef SAFEGAP_TESTS_SUPPORT_WITH_SERVER_H_
#define SAFEGAP_TESTS_SUPPORT_WITH_SERVER_H_

#include <cstdlib>
#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "client/command/sim/local_server.h"
#include "gtest/gtest.h"
#include "safegap/client/client.h"

namespace safegap::testing {

inline std::unique_ptr<sim::LocalServer> StartServer(const std::vector<std::string>& flags = {}) {
  const char* dir = std::getenv("TEST_BIN_DIR");
  const std::filesystem::path bin = dir != nullptr ? dir : "build/bin";
  return sim::LocalServer::Start(bin / "safegap-server", flags).value();
}

// Gives each test a server of its own, and a fleet on it.
// The server stops with the test.
class WithServer : public ::testing::Test {
 protected:
  std::unique_ptr<sim::LocalServer> server_ = StartServer();
  client::Client client_ = client::Client::Connect(server_->address()).value();
  client::Fleet fleet_ = client_.OpenFleet("test");
};

}  // namespace safegap::testing

#endif  // SAFEGAP_TESTS_SUPPORT_WITH_SERVER_H_
