// Writes the MCAP files of the journal and of recordings.

#ifndef SAFEGAP_SERVER_MCAP_WRITER_H_
#define SAFEGAP_SERVER_MCAP_WRITER_H_

#include <cstdint>
#include <filesystem>
#include <initializer_list>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "google/protobuf/message.h"
#include "server/mcap/summary.h"

namespace safegap::server {

// The value of a field of type bytes or message, which is encoded in place and not copied.
struct InnerMessage {
  int field;
  const google::protobuf::Message* value;  // null: the field is left out
};

// A message, framed for a file. The bytes last until this thread frames another.
std::string_view FrameMcapMessage(std::uint64_t time_ns, const google::protobuf::Message& message,
                                  std::initializer_list<InnerMessage> inner = {});

// Appends to one file. Append and Finish need a lock of the caller's; Sync may run beside them.
class McapWriter {
 public:
  // An index lets other tools seek in the file, once it is finished.
  enum class Index { kNone, kKept };

  // The file appears with its first message, and on the disk, or not at all.
  static absl::StatusOr<std::unique_ptr<McapWriter>> Create(const std::filesystem::path& path,
                                                            std::uint64_t time_ns,
                                                            const google::protobuf::Message& first,
                                                            Index index = Index::kNone);
  McapWriter(const McapWriter&) = delete;
  McapWriter& operator=(const McapWriter&) = delete;
  ~McapWriter();

  // `frame` comes from FrameMcapMessage. After an error of these two the file is as it was.
  absl::Status Append(std::string_view frame);
  // Ends a file that has an index. Nothing may be appended afterwards.
  absl::Status Finish();
  absl::Status Sync() const;

  const std::filesystem::path& path() const { return path_; }
  std::int64_t size() const { return size_; }
  // What it would come to if it were finished now.
  std::int64_t finished_size() const { return size_ + (summary_ ? summary_->size() : 0); }

 private:
  explicit McapWriter(std::filesystem::path path);

  // What follows the frame in this file.
  std::string TrailerOf(std::string_view frame) const;
  absl::Status Write(std::string_view first, std::string_view second);

  const std::filesystem::path path_;
  int descriptor_ = -1;
  std::int64_t size_ = 0;
  std::optional<McapSummary> summary_;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_MCAP_WRITER_H_
