// How a subcommand joins the safegap program. It is one file in client/command/cli/:
//
//   class GreetCommand : public Command { ... };
//   const Registration<GreetCommand> kGreet({"greet", "Says hello", "safegap greet --name you"});

#ifndef SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_COMMAND_H_
#define SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_COMMAND_H_

#include <map>
#include <memory>
#include <string>

#include "CLI/CLI.hpp"
#include "absl/status/statusor.h"

namespace safegap::cli {

// What --format asked for.
enum class Format { kText, kJson, kCsv };

// How a subcommand that ran to its end came out. The numbers are exit codes.
enum class Outcome { kFine = 0, kViolation = 1 };

// One subcommand. Results go to standard output, and everything else to standard error.
class Command {
 public:
  virtual ~Command() = default;

  // Declares the flags, and any subcommands of its own. --format is there already.
  virtual void AddFlags(CLI::App& app) = 0;

  // Whether --format may be csv.
  virtual bool PrintsCsv() const { return false; }

  // Runs after parsing. The caller prints an error and exits with 2 for bad input
  // (INVALID_ARGUMENT, OUT_OF_RANGE, NOT_FOUND), and with 3 for any other.
  virtual absl::StatusOr<Outcome> Run(Format format) = 0;
};

struct CommandHelp {
  const char* name;
  const char* summary;
  const char* examples;  // One command a line.
};

struct RegisteredCommand {
  CommandHelp help;
  std::unique_ptr<Command> (*create)();
};

// By name, which is their order in the help.
inline auto& RegisteredCommands() {
  static auto* const commands = new std::map<std::string, RegisteredCommand>;
  return *commands;
}

// A constant of this type, at namespace scope, adds the subcommand.
template <class Subcommand>
struct Registration {
  explicit Registration(const CommandHelp& help) {
    RegisteredCommands()[help.name] = {
        help, []() -> std::unique_ptr<Command> { return std::make_unique<Subcommand>(); }};
  }
};

}  // namespace safegap::cli

#endif  // SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_COMMAND_H_
