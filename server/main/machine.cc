#include "server/main/machine.h"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <string>

#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "base/files.h"

namespace safegap::server {
namespace {

// Lowers `bytes` to the number in a file, if there is one. "max" is none.
void LowerTo(const std::filesystem::path& path, std::uint64_t& bytes) {
  std::uint64_t limit = 0;
  if (absl::SimpleAtoi(ReadSmallFile(path).value_or(""), &limit)) bytes = std::min(bytes, limit);
}

}  // namespace

std::int64_t AvailableMemoryBytes() {
  std::uint64_t bytes = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
  for (const auto resource : {RLIMIT_AS, RLIMIT_DATA}) {
    if (rlimit limit{}; getrlimit(resource, &limit) == 0) bytes = std::min(bytes, limit.rlim_cur);
  }
  LowerTo("/sys/fs/cgroup/memory/memory.limit_in_bytes", bytes);
  // Under cgroups 2, the limit of each group above the process holds too.
  std::filesystem::path group = "/sys/fs/cgroup";
  LowerTo(group / "memory.max", bytes);
  const std::string groups = ReadSmallFile("/proc/self/cgroup").value_or("");
  for (absl::string_view line : absl::StrSplit(groups, '\n')) {
    if (!absl::ConsumePrefix(&line, "0::/")) continue;
    for (const auto& name : std::filesystem::path(std::string(line))) {
      LowerTo((group /= name) / "memory.max", bytes);
    }
  }
  return static_cast<std::int64_t>(bytes);
}

}  // namespace safegap::server
