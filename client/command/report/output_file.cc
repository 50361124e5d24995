#include "client/command/report/output_file.h"

#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <fstream>
#include <string>
#include <system_error>

#include "absl/strings/str_cat.h"
#include "base/files.h"

namespace safegap::report {
namespace {

namespace fs = std::filesystem;

std::string CannotWrite(const fs::path& path, const std::string& cause) {
  return absl::StrCat("cannot write '", path.string(), "': ", cause);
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
  const auto failure = [&](int cause) {
    return absl::UnavailableError(CannotWrite(path, std::strerror(cause)));
  };
  if (fs::exists(status) && !fs::is_regular_file(status)) {
    std::ofstream device(path, std::ios::binary);
    return device << content << std::flush ? absl::OkStatus() : failure(errno);
  }
  // A link keeps pointing at the file.
  fs::path target = fs::weakly_canonical(path, error);
  if (error) target = path;
  const fs::path draft = target.parent_path() / absl::StrCat(".safegap-", getpid(), ".tmp");
  AtomicFile file(target, draft, 0666);
  if (fs::exists(status)) fs::permissions(draft, status.permissions(), error);
  const bool replaced = file.Append(content).ok() && file.Sync().ok() && file.Commit().ok();
  return replaced ? absl::OkStatus() : failure(file.cause());
}

}  // namespace safegap::report
