#include "client/command/cli/support/sample_output.h"

#include <array>
#include <charconv>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "client/command/sim/summary.h"
#include "client/command/sim/trace.h"

namespace safegap::cli {
namespace {

// Adds the fields that are not messages. So a new field of the API is a new column.
void AddPlainFields(const google::protobuf::Message& message, Json& row) {
  using Field = google::protobuf::FieldDescriptor;
  const google::protobuf::Reflection& values = *message.GetReflection();
  for (int i = 0; i < message.GetDescriptor()->field_count(); ++i) {
    const Field* field = message.GetDescriptor()->field(i);
    if (field->cpp_type() == Field::CPPTYPE_MESSAGE) continue;
    Json& value = row[field->name()];
    if (field->is_repeated()) {
      value = Json::array();
      for (int n = 0; n < values.FieldSize(message, field); ++n) {
        value.push_back(values.GetRepeatedEnum(message, field, n)->name());
      }
    } else if (field->cpp_type() == Field::CPPTYPE_STRING) {
      value = values.GetString(message, field);
    } else if (field->cpp_type() == Field::CPPTYPE_BOOL) {
      value = values.GetBool(message, field);
    } else if (field->cpp_type() == Field::CPPTYPE_ENUM) {
      value = values.HasField(message, field) ? values.GetEnum(message, field)->name() : "";
    } else if (values.HasField(message, field)) {
      value = values.GetDouble(message, field);
    }
  }
}

std::string CsvCell(const Json& value) {
  if (value.is_boolean()) return value ? "1" : "0";
  if (value.is_string()) return sim::CsvText(value.get_ref<const std::string&>());
  if (value.is_number()) {
    std::array<char, 32> text{};
    return {text.data(),
            std::to_chars(text.data(), text.data() + text.size(), value.get<double>()).ptr};
  }
  if (value.empty()) return "";
  if (value.front().is_object()) {
    // A spreadsheet that splits at semicolons would take what follows one for a cell of its own.
    return '"' + absl::StrReplaceAll(value.dump(), {{"\"", "\"\""}, {";", "\\u003b"}}) + '"';
  }
  std::string names;
  for (const Json& name : value)
    absl::StrAppend(&names, names.empty() ? "" : " ", name.get<std::string>());
  return names;
}

}  // namespace

Json AnswerToJson(const v1::SafeCommand& command) {
  Json row;
  AddPlainFields(command, row);
  row.erase("vehicle_id");
  row.erase("time_s");
  AddPlainFields(command.diagnostics(), row);
  row.erase("required_gap_m");
  row["error_code"] = command.has_error() ? v1::ErrorCode_Name(command.error().code()) : "";
  row["error"] = command.error().message();
  return row;
}

Json SampleToJson(const v1::ReplayedSample& sample) {
  Json row = {{"vehicle_id", ""}, {"episode", sample.episode()}};
  AddPlainFields(sample.state(), row);
  const bool has_reading = sample.has_lead_speed();
  row["lead_speed_mps"] = has_reading ? Json(sample.lead_speed().speed_mps()) : Json();
  row["lead_speed_time_s"] = has_reading ? Json(sample.lead_speed().time_s()) : Json();
  Json obstacles = Json::array();
  for (const v1::Obstacle& obstacle : sample.state().obstacles()) {
    AddPlainFields(obstacle, obstacles.emplace_back());
  }
  row["obstacles"] = obstacles;
  row.update(AnswerToJson(sample.command()));
  return row;
}

std::string CsvHeadings(const Json& row) {
  std::string line;
  for (const auto& [name, value] : row.items()) absl::StrAppend(&line, name, ",");
  line.back() = '\n';
  return line;
}

std::string CsvValues(const Json& row) {
  std::string line;
  for (const Json& value : row) absl::StrAppend(&line, CsvCell(value), ",");
  line.back() = '\n';
  return line;
}

std::string DescribePromise(const v1::SafeCommand& command) {
  if (command.has_error()) return "refused: " + command.error().message();
  if (command.guaranteed()) return "guaranteed";
  std::string text = command.collision_free() ? "collision_free" : "none";
  for (int i = 0; i < command.diagnostics().reasons_size(); ++i) {
    absl::StrAppend(&text, i == 0 ? ": " : ", ", sim::ReasonName(command.diagnostics().reasons(i)));
  }
  return text;
}

}  // namespace safegap::cli
