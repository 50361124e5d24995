// Files, with errors that name the path and the cause.

#ifndef SAFEGAP_BASE_FILES_H_
#define SAFEGAP_BASE_FILES_H_

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"

namespace safegap::server {

// "cannot VERB PATH: " and what errno says.
absl::Status FileError(const char* verb, const std::filesystem::path& path);

// Gives the file to `take` in pieces, and stops at its first error.
absl::Status ReadInPieces(const std::filesystem::path& path,
                          absl::FunctionRef<absl::Status(std::string_view)> take);
// For files that people write, so it refuses more than 16 MiB.
absl::StatusOr<std::string> ReadSmallFile(const std::filesystem::path& path);

// Makes the folder's entries survive a loss of power.
absl::Status SyncFolder(const std::filesystem::path& folder);

// A file that appears whole or not at all. Until Commit, what is written goes to PATH.tmp, which is
// removed if the object ends first.
class AtomicFile {
 public:
  static constexpr std::string_view kSuffix = ".tmp";

  explicit AtomicFile(std::filesystem::path path);
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;
  ~AtomicFile();

  absl::Status Append(std::string_view bytes);
  // Waits until what was written is on the disk.
  absl::Status Sync();
  absl::Status Commit();

 private:
  std::filesystem::path path_;
  std::filesystem::path temporary_;
  int descriptor_;
  absl::Status opened_;
  bool committed_ = false;
};

}  // namespace safegap::server

#endif  // SAFEGAP_BASE_FILES_H_
