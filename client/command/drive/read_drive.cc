#include "client/command/drive/read_drive.h"

#include <cerrno>
#include <cstring>
#include <fstream>
#include <optional>
#include <utility>

#include "base/status_macros.h"
#include "client/command/drive/drive_builder.h"
#include "client/command/drive/header.h"
#include "client/command/drive/row_parser.h"
#include "client/command/drive/text/line_reader.h"
#include "client/command/drive/text/record_reader.h"
#include "client/command/drive/text/refusal.h"

namespace safegap::drive {
namespace {

// "#N/A" and "#DIV/0!" are cells.
bool IsComment(const std::string& text) { return text == "#" || text.starts_with("# "); }

absl::Status ReadRows(RecordReader& records, std::size_t max_rows, RowParser& parser,
                      DriveBuilder& builder) {
  const char separator = parser.header().separator;
  Cells cells;
  const auto read_row = [&]() -> absl::Status {
    if (IsComment(records.text())) return absl::OkStatus();
    SAFEGAP_RETURN_IF_ERROR(records.Split(separator, cells));
    const absl::StatusOr<std::optional<Row>> row = parser.Parse(cells, records.line());
    if (!row.ok() || !row->has_value()) return row.status();
    if (builder.size() == max_rows) return Refuse("over the limit of ", max_rows, " rows");
    return builder.Add(**row);
  };
  for (bool in_hand = parser.header().line == 0;; in_hand = false) {
    const absl::StatusOr<bool> more = in_hand ? true : records.Next({&separator, 1});
    if (!more.ok() || !*more) return more.status();
    if (absl::Status status = read_row(); !status.ok()) return AtLine(records.line(), status);
  }
}

}  // namespace

absl::StatusOr<DriveFile> ReadDriveStream(std::istream& in, std::string name,
                                          const ReadOptions& options) {
  LineReader lines(in, options.max_bytes);
  RecordReader records(lines);
  SAFEGAP_ASSIGN_OR_RETURN(Header header, FindHeader(records, options));
  RowParser parser(std::move(header), options);
  DriveBuilder builder;
  SAFEGAP_RETURN_IF_ERROR(ReadRows(records, options.max_rows, parser, builder));
  SAFEGAP_ASSIGN_OR_RETURN(Layout layout, parser.Finish());
  layout.encoding = lines.encoding();
  return std::move(builder).Build(std::move(name), std::move(layout));
}

absl::StatusOr<DriveFile> ReadDriveFile(const std::filesystem::path& path,
                                        const ReadOptions& options) {
  std::ifstream in(path, std::ios::binary);
  if (!in) return Refuse(path.string(), ": ", std::strerror(errno));
  absl::StatusOr<DriveFile> file = ReadDriveStream(in, path.filename().string(), options);
  if (!file.ok()) return Refuse(path.string(), ": ", file.status().message());
  return file;
}

}  // namespace safegap::drive
