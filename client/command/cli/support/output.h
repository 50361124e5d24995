// What the subcommands print: tables for people and JSON for programs.

#ifndef SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_OUTPUT_H_
#define SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_OUTPUT_H_

#include <string>
#include <string_view>
#include <vector>

#include "google/protobuf/message.h"
#include "nlohmann/json.hpp"

namespace safegap::cli {

// Keeps its keys in the order given. NaN and the infinities print as null.
using Json = nlohmann::ordered_json;

// Prints to standard output. Bytes that are not UTF-8 become U+FFFD.
void PrintJson(const Json& json);
// The same text, with no line breaks.
std::string OneLine(const Json& json);

// The message, with its keys spelled as in the proto.
Json MessageToJson(const google::protobuf::Message& message);

// A user's text with its control characters escaped, so that it stays text on a terminal.
std::string Printable(std::string_view text);

// With this many decimals; "-" for NaN and the infinities.
std::string Fixed(double value, int decimals);

// Rows of cells. The first is the header.
using Table = std::vector<std::vector<std::string>>;

// Prints to standard output in aligned columns: the first `text_columns` to the left, and the
// others, for numbers, to the right. Each cell goes through Printable.
void PrintTable(Table table, std::size_t text_columns = 1);

}  // namespace safegap::cli

#endif  // SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_OUTPUT_H_
