#include "base/files.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"
#include "base/status_macros.h"

namespace safegap {

absl::Status FileError(const char* verb, const std::filesystem::path& path) {
  const std::string cause = std::generic_category().message(errno);
  return absl::UnavailableError(absl::StrCat("cannot ", verb, " ", path.string(), ": ", cause));
}

absl::Status ReadInPieces(const std::filesystem::path& path,
                          absl::FunctionRef<absl::Status(std::string_view)> take) {
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return FileError("read", path);
  const absl::Cleanup closer = [descriptor] { close(descriptor); };
  std::string piece(std::size_t{1} << 18, '\0');
  while (true) {
    const ssize_t size = read(descriptor, piece.data(), piece.size());
    if (size == 0) return absl::OkStatus();
    if (size > 0) {
      SAFEGAP_RETURN_IF_ERROR(take(std::string_view(piece).substr(0, size)));
    } else if (errno != EINTR) {
      return FileError("read", path);
    }
  }
}

absl::StatusOr<std::string> ReadSmallFile(const std::filesystem::path& path) {
  std::string text;
  SAFEGAP_RETURN_IF_ERROR(ReadInPieces(path, [&](std::string_view piece) {
    text += piece;
    return text.size() <= (std::size_t{16} << 20)
               ? absl::OkStatus()
               : absl::InvalidArgumentError(absl::StrCat(path.string(), " is larger than 16 MiB"));
  }));
  return text;
}

absl::Status RemoveIfThere(const std::filesystem::path& path) {
  return unlink(path.c_str()) == 0 || errno == ENOENT ? absl::OkStatus()
                                                      : FileError("remove", path);
}

absl::Status SyncFolder(const std::filesystem::path& folder) {
  const int descriptor = open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (descriptor < 0) return FileError("open", folder);
  const absl::Cleanup closer = [descriptor] { close(descriptor); };
  return fsync(descriptor) == 0 ? absl::OkStatus() : FileError("sync", folder);
}

absl::Status MakeWritableFolder(const std::filesystem::path& folder) {
  std::error_code error;
  std::filesystem::create_directories(folder, error);
  if (error) {
    return absl::UnavailableError("cannot make the folder " + folder.string() + ": " +
                                  error.message());
  }
  return access(folder.c_str(), W_OK) == 0 ? absl::OkStatus() : FileError("write in", folder);
}

absl::StatusOr<std::vector<std::filesystem::path>> FilesEndingIn(
    const std::filesystem::path& folder, std::string_view end) {
  std::vector<std::filesystem::path> paths;
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder, error), last; !error && entry != last;
       entry.increment(error)) {
    if (entry->path().string().ends_with(end)) paths.push_back(entry->path());
  }
  if (error) {
    return absl::UnavailableError("cannot list " + folder.string() + ": " + error.message());
  }
  std::sort(paths.begin(), paths.end());
  return paths;
}

absl::StatusOr<FolderLock> FolderLock::Take(const std::filesystem::path& folder,
                                            const std::filesystem::path& token) {
  FolderLock lock;
  lock.descriptor_ =
      open(token.c_str(), (token == folder ? O_RDONLY : O_RDWR | O_CREAT) | O_CLOEXEC, 0644);
  if (lock.descriptor_ < 0) return FileError("write", token);
  if (flock(lock.descriptor_, LOCK_EX | LOCK_NB) == 0) return lock;
  if (errno != EWOULDBLOCK) return FileError("lock", folder);
  return absl::UnavailableError(folder.string() + " is in use by another server");
}

FolderLock::~FolderLock() {
  if (descriptor_ >= 0) close(descriptor_);
}

AtomicFile::AtomicFile(std::filesystem::path path, std::filesystem::path draft, int mode)
    : path_(std::move(path)),
      draft_(std::move(draft)),
      descriptor_(open(draft_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, mode)),
      opened_(descriptor_ < 0 ? Fail("write") : absl::OkStatus()) {}

AtomicFile::~AtomicFile() {
  if (descriptor_ < 0) return;
  close(descriptor_);
  if (!committed_) unlink(draft_.c_str());
}

absl::Status AtomicFile::Fail(const char* verb) {
  cause_ = errno;
  return FileError(verb, path_);
}

absl::Status AtomicFile::Append(std::string_view bytes) {
  SAFEGAP_RETURN_IF_ERROR(opened_);
  while (!bytes.empty()) {
    const ssize_t size = write(descriptor_, bytes.data(), bytes.size());
    if (size >= 0) {
      bytes.remove_prefix(size);
    } else if (errno != EINTR) {
      return Fail("write");
    }
  }
  return absl::OkStatus();
}

absl::Status AtomicFile::Sync() {
  SAFEGAP_RETURN_IF_ERROR(opened_);
  return fsync(descriptor_) == 0 ? absl::OkStatus() : Fail("write");
}

absl::Status AtomicFile::Commit() {
  SAFEGAP_RETURN_IF_ERROR(opened_);
  committed_ = rename(draft_.c_str(), path_.c_str()) == 0;
  return committed_ ? absl::OkStatus() : Fail("replace");
}

}  // namespace safegap
