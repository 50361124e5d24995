#include "client/drive/read_drive.h"

#include <array>
#include <cerrno>
#include <cstring>
#include <fstream>
#include <optional>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "fast_float/fast_float.h"

namespace safegap::drive {
namespace {

constexpr std::streamsize kLongestLine = 1 << 16;

using Cells = std::vector<absl::string_view>;

// One quantity of a DrivePoint, and where the file has it.
struct Column {
  const char* quantity;
  double DrivePoint::*member;
  std::vector<std::string> names;
  bool required;
  std::optional<std::size_t> index;
};

using Columns = std::array<Column, 3>;

Columns WantedColumns(const ReadOptions& options) {
  const auto names = [](const std::string& given, const std::vector<std::string>& usual) {
    return given.empty() ? usual : std::vector<std::string>{given};
  };
  return {
      {{"time", &DrivePoint::time_s, names(options.time_column, {"time_s", "cycSecs"}), true, {}},
       {"speed",
        &DrivePoint::speed_mps,
        names(options.speed_column, {"speed_mps", "mps", "cycMps"}),
        true,
        {}},
       {"grade",
        &DrivePoint::grade,
        names(options.grade_column, {"grade", "cycGrade"}),
        !options.grade_column.empty(),
        {}}}};
}

absl::Status ReadHeader(const Cells& cells, Columns& columns) {
  for (Column& column : columns) {
    for (std::size_t i = 0; i < cells.size(); ++i) {
      for (const std::string& name : column.names) {
        if (!absl::EqualsIgnoreCase(cells[i], name)) continue;
        if (column.index) {
          return absl::InvalidArgumentError(absl::StrCat("both '", cells[*column.index], "' and '",
                                                         cells[i], "' could be the ",
                                                         column.quantity));
        }
        column.index = i;
      }
    }
    if (column.required && !column.index) {
      return absl::InvalidArgumentError(absl::StrCat("no column holds the ", column.quantity,
                                                     ": none is called ",
                                                     absl::StrJoin(column.names, " or ")));
    }
  }
  return absl::OkStatus();
}

absl::Status ReadRow(const Cells& cells, const Columns& columns, std::vector<DrivePoint>& points) {
  DrivePoint point;
  for (const Column& column : columns) {
    if (!column.index) continue;
    const absl::string_view cell = *column.index < cells.size() ? cells[*column.index] : "";
    const char* const end = cell.data() + cell.size();
    const auto result = fast_float::from_chars(cell.data(), end, point.*column.member);
    if (result.ec != std::errc() || result.ptr != end) {
      return absl::InvalidArgumentError(absl::StrCat(
          "the ", column.quantity, " is '", cell.substr(0, 40), "', which is not a number"));
    }
  }
  absl::Status status = CheckPoint(point, points.empty() ? nullptr : &points.back());
  if (status.ok()) points.push_back(point);
  return status;
}

}  // namespace

absl::StatusOr<Drive> ReadDrive(const std::filesystem::path& path, const ReadOptions& options) {
  const auto refuse = [&](const auto&... cause) {
    return absl::InvalidArgumentError(absl::StrCat(path.string(), ": ", cause...));
  };
  std::ifstream file(path, std::ios::binary);
  if (!file) return refuse(std::strerror(errno));

  Columns columns = WantedColumns(options);
  std::vector<DrivePoint> points;
  std::vector<char> buffer(kLongestLine);
  std::uint64_t bytes = 0;
  std::uint64_t line_number = 1;
  for (bool has_header = false; file.getline(buffer.data(), kLongestLine); ++line_number) {
    bytes += file.gcount();
    if (bytes > options.max_bytes) return refuse("over the limit of ", options.max_bytes, " bytes");
    absl::string_view line(buffer.data(), file.gcount() - (file.eof() ? 0 : 1));
    if (line_number == 1) absl::ConsumePrefix(&line, "\xEF\xBB\xBF");
    if (absl::StripAsciiWhitespace(line).empty()) continue;
    Cells cells = absl::StrSplit(line, ',');
    for (absl::string_view& cell : cells) cell = absl::StripAsciiWhitespace(cell);
    const absl::Status status =
        has_header ? ReadRow(cells, columns, points) : ReadHeader(cells, columns);
    if (!status.ok()) return refuse("line ", line_number, ": ", status.message());
    has_header = true;
  }
  if (file.bad()) return refuse(std::strerror(errno));
  if (!file.eof()) return refuse("line ", line_number, ": longer than ", kLongestLine, " bytes");

  absl::StatusOr<Drive> drive = Drive::Create(path.filename().string(), std::move(points));
  if (!drive.ok()) return refuse(drive.status().message());
  return drive;
}

}  // namespace safegap::drive
