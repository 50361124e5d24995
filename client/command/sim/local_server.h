// A safegap-server of one's own.

#ifndef SAFEGAP_CLIENT_COMMAND_SIM_LOCAL_SERVER_H_
#define SAFEGAP_CLIENT_COMMAND_SIM_LOCAL_SERVER_H_

#include <sys/types.h>

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace safegap::sim {

// The safegap-server beside this program, else the one on PATH. FAILED_PRECONDITION if neither is.
absl::StatusOr<std::filesystem::path> FindServerProgram();

// Starts that program as LocalServer does, and returns the child's ID, or -1 with errno set. The
// descriptor `channel`, if there is one, becomes its standard input and output.
pid_t SpawnServer(std::vector<std::string> words, int channel = -1);

// Runs a server on free loopback ports until it is destroyed.
// The kernel ends the server with the thread that started it, so not even SIGKILL leaves it behind.
class LocalServer {
 public:
  // Returns once it serves. It sees no SAFEGAP_ variable, so it cannot touch the state of a server
  // that those are meant for. `flags` come after its own.
  static absl::StatusOr<std::unique_ptr<LocalServer>> Start(
      const std::filesystem::path& program, const std::vector<std::string>& flags = {});

  LocalServer(const LocalServer&) = delete;
  LocalServer& operator=(const LocalServer&) = delete;
  // Kills it, which is quick. One that was given --state-dir or --record is first asked to stop.
  ~LocalServer();

  // HOST:PORT of its gRPC service.
  const std::string& address() const { return address_; }
  const std::string& metrics_address() const { return metrics_address_; }
  pid_t pid() const { return pid_; }

 private:
  LocalServer(pid_t pid, bool keeps_state) : pid_(pid), keeps_state_(keeps_state) {}

  absl::Status AwaitAddress(const std::filesystem::path& file);
  bool HasEnded();

  pid_t pid_;  // 0 once it has ended
  bool keeps_state_;
  std::string address_;
  std::string metrics_address_;
};

}  // namespace safegap::sim

#endif  // SAFEGAP_CLIENT_COMMAND_SIM_LOCAL_SERVER_H_
