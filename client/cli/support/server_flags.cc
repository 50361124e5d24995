#include "client/cli/support/server_flags.h"

#include <utility>

namespace safegap::cli {

void ServerFlags::AddTo(CLI::App& app) {
  app.add_option("--server", address_, "A running server; without it, one is started and stopped")
      ->type_name("HOST:PORT")
      ->group(kServerGroup);
  app.add_option("--deadline-s", deadline_s_, "The longest wait for one answer")
      ->type_name("X")
      ->capture_default_str()
      ->group(kServerGroup);
  app.add_flag("--wait-for-server", wait_for_server_, "Wait that long for a server that is not up")
      ->group(kServerGroup);
}

absl::StatusOr<client::Client> ServerFlags::Connect() {
  if (!(deadline_s_ > 0)) return absl::InvalidArgumentError("--deadline-s must be above 0");
  if (!address_ && own_server_ == nullptr) {
    const absl::StatusOr<std::filesystem::path> program = sim::FindServerProgram();
    if (!program.ok()) return program.status();
    auto started = sim::LocalServer::Start(*program);
    if (!started.ok()) return started.status();
    own_server_ = *std::move(started);
  }
  client::Options options;
  options.deadline = absl::Seconds(deadline_s_);
  options.wait_for_server = wait_for_server_;
  return client::Client::Connect(address_ ? *address_ : own_server_->address(), options);
}

}  // namespace safegap::cli
