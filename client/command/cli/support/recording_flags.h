#ifndef SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_RECORDING_FLAGS_H_
#define SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_RECORDING_FLAGS_H_

#include <optional>
#include <string>

#include "CLI/CLI.hpp"
#include "client/command/cli/support/output.h"
#include "client/command/recording/replay.h"

namespace safegap::cli {

// The recording that a subcommand reads, and --fleet. It must stay where it is while the command
// line is parsed.
class RecordingFlags {
 public:
  void AddTo(CLI::App& app);

  const std::string& path() const { return path_; }
  // One that asks for nothing yet.
  v1::ReplayQuery Query() const;

 private:
  std::string path_;
  std::optional<std::string> fleet_id_;
};

// Prints each to standard error, and returns them as a list.
Json TellWarnings(const std::vector<std::string>& warnings);

}  // namespace safegap::cli

#endif  // SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_RECORDING_FLAGS_H_
