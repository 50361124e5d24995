// The flags that choose a drive and say how to read it.

#ifndef SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_DRIVE_FLAGS_H_
#define SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_DRIVE_FLAGS_H_

#include <optional>
#include <string>

#include "CLI/CLI.hpp"
#include "absl/status/statusor.h"
#include "client/command/drive/drive.h"
#include "client/command/drive/read_drive.h"

namespace safegap::cli {

// --drive FILE and the options of the reader.
// It must stay where it is while the command line is parsed.
class DriveFlags {
 public:
  void AddTo(CLI::App& app);
  // Without --drive, for a subcommand that names its files in another way.
  void AddReadOptionsTo(CLI::App& app);

  // Whether --drive was given.
  bool has_file() const { return file_.has_value(); }
  // INVALID_ARGUMENT if the output that `flag` puts at `path` would replace that file.
  absl::Status CheckSpares(const char* flag, const std::string& path) const;
  // The file of --drive, else the built-in mountain descent.
  absl::StatusOr<drive::Drive> Load() const;
  // Any file, with the same options. It tells standard error which columns and units it took,
  // unless the subcommand has --quiet and that was given.
  absl::StatusOr<drive::Drive> Read(const std::string& path) const;
  const drive::ReadOptions& options() const { return options_; }

 private:
  std::optional<std::string> file_;
  drive::ReadOptions options_;
  const CLI::App* app_ = nullptr;
};

}  // namespace safegap::cli

#endif  // SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_DRIVE_FLAGS_H_
