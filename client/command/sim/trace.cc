#include "client/command/sim/trace.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstring>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "client/command/sim/summary.h"

namespace safegap::sim {
namespace {

#define SAFEGAP_TRACE_COLUMN(name) \
  std::pair { #name, &Sample::name }

constexpr std::array kTraceNumbers = {
    SAFEGAP_TRACE_COLUMN(time_s),
    SAFEGAP_TRACE_COLUMN(position_m),
    SAFEGAP_TRACE_COLUMN(grade),
    SAFEGAP_TRACE_COLUMN(speed_mps),
    SAFEGAP_TRACE_COLUMN(lead_speed_mps),
    SAFEGAP_TRACE_COLUMN(gap_m),
    SAFEGAP_TRACE_COLUMN(margin_m),
    SAFEGAP_TRACE_COLUMN(min_margin_m),
    SAFEGAP_TRACE_COLUMN(nominal_accel_mps2),
    SAFEGAP_TRACE_COLUMN(accel_mps2),
    SAFEGAP_TRACE_COLUMN(max_safe_accel_mps2),
    SAFEGAP_TRACE_COLUMN(applied_accel_mps2),
    SAFEGAP_TRACE_COLUMN(net_accel_mps2),
    SAFEGAP_TRACE_COLUMN(disturbance_mps),
    SAFEGAP_TRACE_COLUMN(disturbance_estimate_mps),
    SAFEGAP_TRACE_COLUMN(observer_error_mps),
    SAFEGAP_TRACE_COLUMN(observer_error_bound_mps),
    SAFEGAP_TRACE_COLUMN(observer_residual_mps),
};

#undef SAFEGAP_TRACE_COLUMN

void AppendCsvNumber(double value, std::string& row) {
  constexpr int kDigits = 10;
  if (std::isnan(value)) return;
  std::array<char, 32> text{};
  row.append(text.data(), std::to_chars(text.data(), text.data() + text.size(), value,
                                        std::chars_format::general, kDigits)
                              .ptr);
}

// Whether a text that begins with a letter may still be read as a date or a truth value.
bool IsDateOrTruth(std::string_view text) {
  const std::string lower = absl::AsciiStrToLower(std::string(text));
  const std::string word = lower.substr(0, lower.find_first_not_of("abcdefghijklmnopqrstuvwxyz"));
  if (word == lower) return word == "true" || word == "false";
  constexpr std::array<std::string_view, 12> kMonths = {
      "january", "february", "march",     "april",   "may",      "june",
      "july",    "august",   "september", "october", "november", "december"};
  return word.size() >= 3 &&
         std::ranges::any_of(kMonths, [&](auto month) { return month.starts_with(word); });
}

}  // namespace

std::string CsvText(std::string_view text) {
  // An apostrophe keeps a spreadsheet from reading a formula, a number or a date. One that splits
  // at semicolons or tabs ignores the quotes, so what follows those gets one too.
  std::string cell = IsDateOrTruth(text) ? "'" : "";
  bool starts_cell = true;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    if (starts_cell && byte < 0x80 && !absl::ascii_isalpha(byte)) cell += '\'';
    cell.append(c == '"' ? 2 : 1, c);
    starts_cell = c == ';' || absl::ascii_iscntrl(byte);
  }
  return cell.find_first_of("\",;\t\r\n") == std::string::npos ? cell : '"' + cell + '"';
}

CsvTrace::CsvTrace(std::filesystem::path path, std::span<const Run> runs)
    : path_(std::move(path)), runs_(runs) {}

absl::Status CsvTrace::OnSample(const Sample& sample) {
  if (!file_.is_open()) {
    file_.open(path_, std::ios::binary);
    file_ << "drive,vehicle_id,";
    for (const auto& [name, member] : kTraceNumbers) file_ << name << ',';
    file_ << "guaranteed,constraint,reasons,collision_free,gap_lost\n";
  }
  const Run& run = runs_[sample.run];
  row_.clear();
  absl::StrAppend(&row_, CsvText(run.drive->name()), ",", CsvText(VehicleId(run, sample.vehicle)),
                  ",");
  for (const auto& [name, member] : kTraceNumbers) {
    AppendCsvNumber(sample.*member, row_);
    row_ += ',';
  }
  absl::StrAppend(&row_, sample.guaranteed ? "1," : "0,", ConstraintName(sample.constraint), ",");
  for (std::uint32_t left = sample.reasons; left != 0; left &= left - 1) {
    absl::StrAppend(&row_, left == sample.reasons ? "" : " ", ReasonName(std::countr_zero(left)));
  }
  absl::StrAppend(&row_, sample.collision_free ? ",1" : ",0", sample.gap_lost ? ",1" : ",0");
  file_ << row_ << '\n';
  return FileStatus();
}

absl::Status CsvTrace::OnEnd() {
  file_.flush();
  return FileStatus();
}

absl::Status CsvTrace::FileStatus() const {
  if (file_) return absl::OkStatus();
  return absl::DataLossError(
      absl::StrCat("cannot write ", path_.string(), ": ", std::strerror(errno)));
}

}  // namespace safegap::sim
