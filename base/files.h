// Files, with errors that name the path and the cause.

#ifndef SAFEGAP_BASE_FILES_H_
#define SAFEGAP_BASE_FILES_H_

#include <filesystem>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"

namespace safegap {

// "cannot VERB PATH: " and what errno says.
absl::Status FileError(const char* verb, const std::filesystem::path& path);

// Gives the file to `take` in pieces, and stops at its first error.
absl::Status ReadInPieces(const std::filesystem::path& path,
                          absl::FunctionRef<absl::Status(std::string_view)> take);
// For files that people write, so it refuses more than 16 MiB.
absl::StatusOr<std::string> ReadSmallFile(const std::filesystem::path& path);

absl::Status RemoveIfThere(const std::filesystem::path& path);

// Makes the folder's entries survive a loss of power.
absl::Status SyncFolder(const std::filesystem::path& folder);

// With its parents, unless it is there.
absl::Status MakeWritableFolder(const std::filesystem::path& folder);

// The files of a folder whose names end so, in order.
absl::StatusOr<std::vector<std::filesystem::path>> FilesEndingIn(
    const std::filesystem::path& folder, std::string_view end);

// Keeps other servers out of a folder for as long as it lasts.
class FolderLock {
 public:
  // It locks `token`, which is the folder itself, or a file that it makes if need be.
  static absl::StatusOr<FolderLock> Take(const std::filesystem::path& folder,
                                         const std::filesystem::path& token);

  FolderLock() = default;
  FolderLock(FolderLock&& other) noexcept { *this = std::move(other); }
  FolderLock& operator=(FolderLock&& other) noexcept {
    std::swap(descriptor_, other.descriptor_);
    return *this;
  }
  ~FolderLock();

 private:
  int descriptor_ = -1;
};

// A file that appears whole or not at all. Until Commit, what is written goes to a draft, which is
// removed if the object ends first.
class AtomicFile {
 public:
  static constexpr std::string_view kSuffix = ".tmp";

  // The draft is PATH.tmp, and only its owner may write it.
  explicit AtomicFile(const std::filesystem::path& path)
      : AtomicFile(path, path.string().append(kSuffix), 0644) {}
  // The draft must be on the same file system. The umask applies to `mode`.
  AtomicFile(std::filesystem::path path, std::filesystem::path draft, int mode);
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;
  ~AtomicFile();

  absl::Status Append(std::string_view bytes);
  // Waits until what was written is on the disk.
  absl::Status Sync();
  absl::Status Commit();
  // The errno of the latest failure, for a caller that words its own message.
  int cause() const { return cause_; }

 private:
  absl::Status Fail(const char* verb);

  std::filesystem::path path_;
  std::filesystem::path draft_;
  int cause_ = 0;
  int descriptor_;
  absl::Status opened_;
  bool committed_ = false;
};

}  // namespace safegap

#endif  // SAFEGAP_BASE_FILES_H_
