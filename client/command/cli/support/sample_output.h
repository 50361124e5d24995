// A recording's states and answers as flat rows, under the API's names.

#ifndef SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_SAMPLE_OUTPUT_H_
#define SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_SAMPLE_OUTPUT_H_

#include <string>

#include "client/command/cli/support/output.h"
#include "safegap/v1/replay.pb.h"

namespace safegap::cli {

// Each always has the same keys. Only a number is ever null.
Json SampleToJson(const v1::ReplayedSample& sample);
Json AnswerToJson(const v1::SafeCommand& command);

// The keys of such a row, and its values, as a line of CSV.
std::string CsvHeadings(const Json& row);
std::string CsvValues(const Json& row);

// For a table: "guaranteed", "collision_free: why", why there is no promise, or the error.
std::string DescribePromise(const v1::SafeCommand& command);

}  // namespace safegap::cli

#endif  // SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_SAMPLE_OUTPUT_H_
