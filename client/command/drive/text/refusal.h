// How the reader words what it refuses.

#ifndef SAFEGAP_CLIENT_COMMAND_DRIVE_TEXT_REFUSAL_H_
#define SAFEGAP_CLIENT_COMMAND_DRIVE_TEXT_REFUSAL_H_

#include <algorithm>
#include <cstdint>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"

namespace safegap::drive {

template <class... Pieces>
absl::Status Refuse(const Pieces&... cause) {
  return absl::InvalidArgumentError(absl::StrCat(cause...));
}

// The same status, with the line in front of its message.
inline absl::Status AtLine(std::uint64_t line, const absl::Status& status) {
  return status.ok() ? status : Refuse("line ", line, ": ", status.message());
}

// A user's UTF-8 text in quotes, cut short between two characters if it is long.
inline std::string Quoted(absl::string_view text) {
  std::size_t size = std::min<std::size_t>(text.size(), 60);
  while (size > 0 && size < text.size() && (text[size] & 0xC0) == 0x80) --size;
  return absl::StrCat("'", text.substr(0, size), size < text.size() ? "...'" : "'");
}

}  // namespace safegap::drive

#endif  // SAFEGAP_CLIENT_COMMAND_DRIVE_TEXT_REFUSAL_H_
