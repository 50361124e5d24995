// Writes a result to a file without losing what was there on a failure.

#ifndef SAFEGAP_CLIENT_COMMAND_REPORT_OUTPUT_FILE_H_
#define SAFEGAP_CLIENT_COMMAND_REPORT_OUTPUT_FILE_H_

#include <filesystem>
#include <string_view>

#include "absl/status/status.h"

namespace safegap::report {

// To call before long work. INVALID_ARGUMENT, naming the cause, if `path` cannot be written. It
// leaves nothing behind.
absl::Status CheckOutput(const std::filesystem::path& path);

// Whether two names lead to one file, which need not exist yet.
bool SamePlace(const std::filesystem::path& one, const std::filesystem::path& other);

// Replaces the file in one step. A device or a pipe is written to as it is.
absl::Status WriteOutput(const std::filesystem::path& path, std::string_view content);

}  // namespace safegap::report

#endif  // SAFEGAP_CLIENT_COMMAND_REPORT_OUTPUT_FILE_H_
