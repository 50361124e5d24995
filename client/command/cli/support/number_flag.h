// Flags that take one number within a range.

#ifndef SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_NUMBER_FLAG_H_
#define SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_NUMBER_FLAG_H_

#include <string>

#include "CLI/CLI.hpp"
#include "safegap/core/config.h"

namespace safegap::cli {

// Refuses what is not a finite number from `min` to `max`, and says so.
CLI::Validator Within(double min, double max);

// A flag that sets `value`. The help shows the value that it has now, unless that is kUnset.
CLI::Option* AddNumberFlag(CLI::App& app, const std::string& names, double& value, double min,
                           double max, const std::string& help);

// The same with the range of a config's field, whose own name (--delay-s) is accepted too.
CLI::Option* AddNumberFlag(CLI::App& app, const std::string& name, double& value,
                           double Config::*field, const std::string& help);

}  // namespace safegap::cli

#endif  // SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_NUMBER_FLAG_H_
