// Reads the files that McapWriter writes.

#ifndef SAFEGAP_SERVER_MCAP_READER_H_
#define SAFEGAP_SERVER_MCAP_READER_H_

#include <cstdint>
#include <filesystem>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"

namespace safegap::server {

// What follows the last whole message of a file.
struct McapTail {
  enum class Kind {
    kUnfinished,  // nothing, or the start of a message, as a write that was interrupted leaves
    kSpoilt,      // a message of its full length, whose checksum is wrong
    kNoMessage,
    kFinished,  // the mark that no message follows
  };

  std::int64_t offset = 0;
  std::int64_t size = 0;
  Kind kind = Kind::kUnfinished;
};

// Gives each message of such a file to `take`, and stops at its first error. DATA_LOSS if the
// file's start is damaged, or anything that has a whole message after it. OUT_OF_RANGE if it ends
// before its first message does. The memory that it takes does not grow with the file.
absl::StatusOr<McapTail> ReadMcap(const std::filesystem::path& path,
                                  absl::FunctionRef<absl::Status(std::string_view)> take);

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_MCAP_READER_H_
