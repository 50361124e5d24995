// MCAP files (mcap.dev) of one channel of protobuf messages. Each message lies in an uncompressed
// chunk of its own, so it is checked by a CRC and is whole once one write has returned.

#ifndef SAFEGAP_SERVER_JOURNAL_MCAP_H_
#define SAFEGAP_SERVER_JOURNAL_MCAP_H_

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "google/protobuf/message.h"

namespace safegap::server {

// A message, framed for a file. The bytes last until this thread frames another. If `inner` is not
// null, it is the value of the message's field `inner_field`, of type bytes, and is not copied.
std::string_view FrameMcapMessage(std::uint64_t time_ns, const google::protobuf::Message& message,
                                  int inner_field = 0,
                                  const google::protobuf::Message* inner = nullptr);

// Appends to one file. Append needs a lock of the caller's; Sync may run beside it.
class McapWriter {
 public:
  // The file appears with its first message, and on the disk, or not at all.
  static absl::StatusOr<std::unique_ptr<McapWriter>> Create(const std::filesystem::path& path,
                                                            std::uint64_t time_ns,
                                                            const google::protobuf::Message& first);
  McapWriter(const McapWriter&) = delete;
  McapWriter& operator=(const McapWriter&) = delete;
  ~McapWriter();

  // `frame` comes from FrameMcapMessage. After an error the file is as it was.
  absl::Status Append(std::string_view frame);
  absl::Status Sync() const;

  const std::filesystem::path& path() const { return path_; }
  std::int64_t size() const { return size_; }

 private:
  McapWriter(std::filesystem::path path, int descriptor, std::int64_t size);

  const std::filesystem::path path_;
  const int descriptor_;
  std::int64_t size_;
};

// What follows the last whole message of a file.
struct McapTail {
  enum class Kind {
    kUnfinished,  // nothing, or the start of a message, as a write that was interrupted leaves
    kSpoilt,      // a message of its full length, whose checksum is wrong
    kNoMessage,
  };

  std::int64_t offset = 0;
  std::int64_t size = 0;
  Kind kind = Kind::kUnfinished;
};

// Gives each message of such a file to `take`, and stops at its first error. DATA_LOSS if the
// file's start is damaged, or anything that has a whole message after it.
absl::StatusOr<McapTail> ReadMcap(const std::filesystem::path& path,
                                  absl::FunctionRef<absl::Status(std::string_view)> take);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_JOURNAL_MCAP_H_
