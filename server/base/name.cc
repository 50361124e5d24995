#include "server/base/name.h"

#include <algorithm>

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"

namespace safegap::server {

Name::Name(std::string_view text) {
  if (text.size() < bytes_.size()) {
    std::copy(text.begin(), text.end(), bytes_.begin());
    bytes_.back() = static_cast<char>(text.size());
    return;
  }
  char* data = new char[text.size()];
  std::copy(text.begin(), text.end(), data);
  const auto size = static_cast<unsigned>(text.size());
  std::memcpy(bytes_.data(), &data, sizeof(data));
  std::memcpy(bytes_.data() + sizeof(data), &size, sizeof(size));
  bytes_.back() = kOnHeap;
}

Fault DescribeBadId(std::string_view field, std::string_view id) {
  const std::string name(field);
  if (id.empty()) return {Fault::Kind::kMissing, field, absl::StrCat(name, " is missing")};
  return {Fault::Kind::kOutOfRange, field,
          absl::StrCat(name, " is longer than ", kMaxIdBytes, " bytes")};
}

absl::Status CheckId(std::string_view field, std::string_view id, Need need) {
  const std::optional<Fault> fault = FindIdFault(field, id, need);
  return fault ? absl::InvalidArgumentError(fault->message) : absl::OkStatus();
}

std::string Quoted(std::string_view text) {
  return absl::StrCat("\"", absl::Utf8SafeCEscape({text.data(), text.size()}), "\"");
}

}  // namespace safegap::server
