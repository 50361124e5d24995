#include "client/command/report/output_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <fstream>
#include <string>
#include <system_error>

#include "absl/strings/str_cat.h"

namespace safegap::report {
namespace {

namespace fs = std::filesystem;

std::string CannotWrite(const fs::path& path, const std::string& cause) {
  return absl::StrCat("cannot write '", path.string(), "': ", cause);
}

// Without this, a loss of power just after the rename could leave neither the old file nor the new.
std::error_code SyncToDisk(const fs::path& path) {
  const int descriptor = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  const int cause = descriptor >= 0 && fsync(descriptor) == 0 ? 0 : errno;
  if (descriptor >= 0) close(descriptor);
  return {cause, std::generic_category()};
}

}  // namespace

absl::Status CheckOutput(const fs::path& path) {
  const auto refuse = [&](const std::string& cause) {
    return absl::InvalidArgumentError(CannotWrite(path, cause));
  };
  std::error_code ignored;
  if (path.empty()) return refuse("the name is empty");
  if (fs::is_directory(path, ignored)) return refuse("it is a folder");
  const fs::path folder = path.parent_path() / ".";
  if (access((fs::exists(path, ignored) ? path : folder).c_str(), W_OK) != 0) {
    return refuse(std::strerror(errno));
  }
  return absl::OkStatus();
}

bool SamePlace(const fs::path& one, const fs::path& other) {
  std::error_code ignored;
  return fs::weakly_canonical(fs::absolute(one, ignored), ignored) ==
         fs::weakly_canonical(fs::absolute(other, ignored), ignored);
}

absl::Status WriteOutput(const fs::path& path, std::string_view content) {
  std::error_code error;
  const fs::file_status status = fs::status(path, error);
  const bool replaces = !fs::exists(status) || fs::is_regular_file(status);
  // A link keeps pointing at the file.
  fs::path target = fs::weakly_canonical(path, error);
  if (error) target = path;
  const fs::path draft =
      replaces ? target.parent_path() / absl::StrCat(".safegap-", getpid(), ".tmp") : path;

  std::ofstream file(draft, std::ios::binary);
  if (fs::is_regular_file(status)) fs::permissions(draft, status.permissions(), error);
  file << content;
  file.close();
  error.assign(file ? 0 : errno, std::generic_category());
  if (replaces && file) error = SyncToDisk(draft);
  if (replaces && file && !error) fs::rename(draft, target, error);
  if (file && !error) return absl::OkStatus();
  const std::string cause = error.message();
  if (replaces) fs::remove(draft, error);
  return absl::UnavailableError(CannotWrite(path, cause));
}

}  // namespace safegap::report
