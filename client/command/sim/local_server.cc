#include "client/command/sim/local_server.h"

#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <system_error>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "absl/time/clock.h"

namespace safegap::sim {
namespace {

constexpr absl::Duration kServerStartLimit = absl::Seconds(60);
constexpr absl::Duration kServerStopLimit = absl::Seconds(5);
constexpr absl::Duration kServerPoll = absl::Milliseconds(5);

}  // namespace

pid_t SpawnServer(std::vector<std::string> words, int channel) {
  // Other threads may hold the allocator's lock, so all that the child needs is built before it.
  std::vector<char*> arguments;
  arguments.reserve(words.size() + 1);
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);
  std::vector<char*> environment;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    if (!absl::StartsWith(*entry, "SAFEGAP_")) environment.push_back(*entry);
  }
  environment.push_back(nullptr);

  const pid_t parent = getpid();
  const pid_t child = fork();
  if (child != 0) return child;
  // A session of its own keeps Ctrl-C for the parent, which then stops it in order.
  if (prctl(PR_SET_PDEATHSIG, SIGKILL) == 0 && getppid() == parent && setsid() >= 0 &&
      (channel < 0 || dup2(channel, STDIN_FILENO) >= 0) &&
      dup2(channel < 0 ? STDERR_FILENO : channel, STDOUT_FILENO) >= 0) {
    execve(arguments[0], arguments.data(), environment.data());
  }
  _exit(EXIT_FAILURE);
}

absl::StatusOr<std::filesystem::path> FindServerProgram() {
  std::error_code error;
  std::vector<std::string> folders = {
      std::filesystem::read_symlink("/proc/self/exe", error).parent_path()};
  if (const char* path = std::getenv("PATH")) {
    for (const absl::string_view folder : absl::StrSplit(path, ':')) folders.emplace_back(folder);
  }
  for (const std::string& folder : folders) {
    const std::filesystem::path program = std::filesystem::path(folder) / "safegap-server";
    if (!folder.empty() && std::filesystem::is_regular_file(program, error) &&
        access(program.c_str(), X_OK) == 0) {
      return program;
    }
  }
  return absl::FailedPreconditionError(
      "there is no safegap-server beside this program or on PATH; name a running one with "
      "--server");
}

absl::StatusOr<std::unique_ptr<LocalServer>> LocalServer::Start(
    const std::filesystem::path& program, const std::vector<std::string>& flags) {
  const auto failure = [&](const auto& cause) {
    return absl::UnavailableError(absl::StrCat("cannot start ", program.string(), ": ", cause));
  };
  std::error_code error;
  std::string folder = std::filesystem::temp_directory_path(error) / "safegap-XXXXXX";
  if (error) return failure("no folder for temporary files: " + error.message());
  if (mkdtemp(folder.data()) == nullptr) return failure(folder + ": " + std::strerror(errno));

  const std::string file = folder + "/address";
  std::vector<std::string> words = {
      program, "--listen",    "127.0.0.1:0", "--metrics-listen", "127.0.0.1:0", "--address-file",
      file,    "--log-level", "error"};
  words.insert(words.end(), flags.begin(), flags.end());
  const pid_t pid = SpawnServer(words);
  absl::Status status = pid < 0 ? absl::UnavailableError(std::strerror(errno)) : absl::OkStatus();
  const bool keeps_state = std::any_of(flags.begin(), flags.end(), [](const std::string& flag) {
    return absl::StartsWith(flag, "--state-dir") || absl::StartsWith(flag, "--record");
  });
  std::unique_ptr<LocalServer> server(status.ok() ? new LocalServer(pid, keeps_state) : nullptr);
  if (status.ok()) status = server->AwaitAddress(file);
  std::filesystem::remove_all(folder, error);
  if (!status.ok()) return failure(status.message());
  return server;
}

absl::Status LocalServer::AwaitAddress(const std::filesystem::path& file) {
  const std::string key = "grpc=";
  for (const absl::Time limit = absl::Now() + kServerStartLimit; absl::Now() < limit;) {
    std::ifstream lines(file);
    if (std::string line; lines >> line && absl::StartsWith(line, key)) {
      address_ = line.substr(key.size());
      if (lines >> line) metrics_address_ = line.substr(line.find('=') + 1);
      return absl::OkStatus();
    }
    if (HasEnded()) return absl::UnavailableError("it ended before it served");
    absl::SleepFor(kServerPoll);
  }
  return absl::UnavailableError("it did not serve within " +
                                absl::FormatDuration(kServerStartLimit));
}

bool LocalServer::HasEnded() {
  if (pid_ != 0 && waitpid(pid_, nullptr, WNOHANG) != 0) pid_ = 0;
  return pid_ == 0;
}

LocalServer::~LocalServer() {
  if (HasEnded()) return;
  kill(pid_, keeps_state_ ? SIGTERM : SIGKILL);
  for (const absl::Time limit = absl::Now() + kServerStopLimit; !HasEnded();) {
    if (absl::Now() > limit) kill(pid_, SIGKILL);
    absl::SleepFor(kServerPoll);
  }
}

}  // namespace safegap::sim
