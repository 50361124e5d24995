// The safegap program: parses the command line and runs one of the registered subcommands.

#include <exception>
#include <iostream>
#include <memory>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "client/command/cli/support/command.h"
#include "client/command/cli/support/output.h"

namespace safegap::cli {
namespace {

constexpr int kExitUsage = 2;
constexpr int kExitFailure = 3;

int Fail(const absl::Status& status) {
  std::cerr << "safegap: " << Printable(std::string(status.message())) << '\n';
  const bool bad_input =
      absl::IsInvalidArgument(status) || absl::IsOutOfRange(status) || absl::IsNotFound(status);
  return bad_input ? kExitUsage : kExitFailure;
}

void AddFormatFlag(CLI::App& app, std::string& format, bool with_csv = false) {
  std::vector<std::string> formats = {"text", "json"};
  if (with_csv) formats.emplace_back("csv");
  app.add_option("--format", format, "How results are printed")
      ->check(CLI::IsMember(formats))
      ->capture_default_str();
}

int RunProgram(int argc, char** argv) {
  CLI::App app("The client of safegap, a safety filter for vehicle fleets.", "safegap");
  app.set_version_flag("--version", "safegap " SAFEGAP_VERSION);
  app.require_subcommand(0, 1);
  app.get_formatter()->column_width(40);
  app.footer(
      "`safegap SUBCOMMAND --help` has the flags and an example.\n"
      "Exit codes: 0 fine, 1 a violation (h < 0, or a replay that differs), 2 usage or bad input,\n"
      "3 a failure at run time.");
  std::string format = "text";
  AddFormatFlag(app, format);

  std::vector<std::pair<CLI::App*, std::unique_ptr<Command>>> commands;
  for (const auto& [name, registered] : RegisteredCommands()) {
    CLI::App* subcommand = app.add_subcommand(name, registered.help.summary);
    subcommand->footer(absl::StrCat(
        "Example:\n  ", absl::StrReplaceAll(registered.help.examples, {{"\n", "\n  "}})));
    Command& command = *commands.emplace_back(subcommand, registered.create()).second;
    AddFormatFlag(*subcommand, format, command.PrintsCsv());
    command.AddFlags(*subcommand);
    for (CLI::App* nested : subcommand->get_subcommands({})) AddFormatFlag(*nested, format);
  }

  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    return app.exit(request);
  } catch (const CLI::ParseError& error) {
    return Fail(absl::InvalidArgumentError(absl::StrCat(error.what(), " (see --help)")));
  }
  for (const auto& [subcommand, command] : commands) {
    if (!subcommand->parsed()) continue;
    const absl::StatusOr<Outcome> outcome = command->Run(format == "json"  ? Format::kJson
                                                         : format == "csv" ? Format::kCsv
                                                                           : Format::kText);
    if (!outcome.ok()) return Fail(outcome.status());
    if (!std::cout.flush()) return Fail(absl::DataLossError("cannot write to standard output"));
    return static_cast<int>(*outcome);
  }
  std::cerr << app.help();
  return kExitUsage;
}

}  // namespace
}  // namespace safegap::cli

int main(int argc, char** argv) {
  try {
    return safegap::cli::RunProgram(argc, argv);
  } catch (const std::exception& error) {
    return safegap::cli::Fail(absl::InternalError(error.what()));
  }
}
