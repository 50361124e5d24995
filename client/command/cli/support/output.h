// What the subcommands print: tables for people and JSON for programs.

#ifndef SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_OUTPUT_H_
#define SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_OUTPUT_H_

#include <ostream>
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

// The message, with its keys spelled as in the proto.
Json MessageToJson(const google::protobuf::Message& message);

// A user's text with its control characters escaped, so that it stays text on a terminal.
std::string Printable(std::string_view text);

// With this many decimals; "-" for NaN and the infinities.
std::string Fixed(double value, int decimals);

// Rows of cells, printed in aligned columns.
// Each cell goes through Printable.
class Table {
 public:
  // The first `text_columns` are aligned left, and the others, for numbers, right.
  explicit Table(const std::vector<std::string>& header, int text_columns = 1);

  void AddRow(const std::vector<std::string>& cells);
  void Print(std::ostream& out) const;

 private:
  std::vector<std::vector<std::string>> rows_;
  std::size_t text_columns_;
};

}  // namespace safegap::cli

#endif  // SAFEGAP_CLIENT_COMMAND_CLI_SUPPORT_OUTPUT_H_
