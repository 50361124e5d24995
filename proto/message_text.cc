#include "proto/message_text.h"

#include <algorithm>

#include "google/protobuf/io/tokenizer.h"
#include "google/protobuf/struct.pb.h"
#include "google/protobuf/text_format.h"
#include "google/protobuf/util/json_util.h"

namespace safegap {
namespace {

namespace pb = google::protobuf;

struct FirstError final : pb::io::ErrorCollector {
  void AddError(int line, int /*column*/, const std::string& message) override {
    if (!fault) fault = {"line " + std::to_string(line + 1) + ": ", message, true};
  }
  std::optional<TextFault> fault;
};

// Nothing if it is not all ASCII.
std::optional<std::string> FromUtf16(std::string_view bytes) {
  const std::size_t low = bytes[0] == '\xFF' ? 0 : 1;
  std::string text;
  for (std::size_t i = 2; i < bytes.size(); i += 2) {
    if (i + 1 == bytes.size() || bytes[i + 1 - low] != 0 || (bytes[i + low] & 0x80) != 0) return {};
    text += bytes[i + low];
  }
  return text;
}

// After a lone CR, the rest of the file would be part of a comment.
std::string WithLineFeeds(std::string text) {
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '\r' && text[i + 1] != '\n') text[i] = '\n';
  }
  return text;
}

std::optional<TextFault> ParseJson(const std::string& text, pb::Message& message) {
  if (const auto status = pb::util::JsonStringToMessage(text, &message); !status.ok()) {
    std::string what = status.message().as_string();
    std::replace(what.begin(), what.end(), '\n', ' ');
    return TextFault{"", what, true};
  }
  pb::Struct object;
  if (!pb::util::JsonStringToMessage(text, &object).ok())
    return TextFault{"", "it is not a JSON object with distinct keys"};
  for (const auto& [name, value] : object.fields()) {
    if (value.has_null_value())
      return TextFault{"", name + " is null; give a value or leave it out"};
  }
  return std::nullopt;
}

}  // namespace

std::optional<TextFault> ParseMessageText(std::string_view bytes, pb::Message& message) {
  if (bytes.starts_with("\xEF\xBB\xBF")) bytes.remove_prefix(3);
  const bool utf16 = bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF");
  const std::optional<std::string> decoded = utf16 ? FromUtf16(bytes) : std::string(bytes);
  if (!decoded) return TextFault{"", "it is UTF-16 beyond ASCII; save it as UTF-8"};
  const std::string text = WithLineFeeds(*decoded);

  const std::size_t first = text.find_first_not_of(" \t\r\n");
  if (first == std::string::npos) return TextFault{"", "it is empty"};
  if (text[first] == '{') return ParseJson(text, message);
  FirstError errors;
  pb::TextFormat::Parser parser;
  parser.RecordErrorsTo(&errors);
  if (parser.ParseFromString(text, &message)) return std::nullopt;
  return errors.fault.value_or(TextFault{"", "it is not protobuf text"});
}

}  // namespace safegap
