// The flags that describe a simulated run, but for its drive and its config.

#ifndef SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_RUN_FLAGS_H_
#define SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_RUN_FLAGS_H_

#include "CLI/CLI.hpp"
#include "client/command/sim/run.h"

namespace safegap::cli {

// Parsing writes into `run`, which must stay where it is until then. sim::CheckRun has the ranges.
void AddRunFlags(CLI::App& app, sim::Run& run);

}  // namespace safegap::cli

#endif  // SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_RUN_FLAGS_H_
