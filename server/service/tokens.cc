#include "server/service/tokens.h"

#include <openssl/crypto.h>
#include <openssl/sha.h>

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "server/base/name.h"

namespace safegap::server {

bool Grant::Includes(const Grant& other) const {
  if (all_fleets || other.all_fleets) return all_fleets;
  return other.fleet_ids == nullptr ||
         std::all_of(other.fleet_ids->begin(), other.fleet_ids->end(),
                     [this](const std::string& id) { return Covers(id); });
}

absl::Status Grant::Check(std::string_view fleet_id) const {
  if (Covers(fleet_id)) return absl::OkStatus();
  return absl::PermissionDeniedError(
      absl::StrCat("the token is not for fleet ", Quoted(Clipped(fleet_id))));
}

absl::StatusOr<Tokens> Tokens::Create(const v1::TokenFile& file) {
  constexpr std::size_t kShortestToken = 16;
  if (file.tokens().empty()) return absl::InvalidArgumentError("it holds no tokens");
  Tokens tokens;
  for (const v1::Token& token : file.tokens()) {
    const auto refuse = [&](const char* why) {
      return absl::InvalidArgumentError(absl::StrCat("token ", tokens.entries_.size() + 1, why));
    };
    const std::string& text = token.token();
    if (text.size() < kShortestToken ||
        !std::all_of(text.begin(), text.end(), absl::ascii_isgraph)) {
      return refuse(" must be at least 16 characters of printable ASCII, with no spaces");
    }
    if (token.all_fleets() != token.fleet_ids().empty()) {
      return refuse(" must have either fleet_ids or all_fleets");
    }
    Entry entry{DigestOf(text),
                {token.all_fleets(), std::make_shared<Grant::FleetIds>(token.fleet_ids().begin(),
                                                                       token.fleet_ids().end())}};
    for (const Entry& earlier : tokens.entries_) {
      if (earlier.digest == entry.digest) return refuse(" is the same as an earlier one");
    }
    tokens.entries_.push_back(std::move(entry));
  }
  return tokens;
}

absl::StatusOr<Tokens::Digest> Tokens::Presented(Metadata metadata) const {
  if (entries_.empty()) return Digest{};
  constexpr absl::string_view kScheme = "Bearer ";
  const std::string_view header = metadata("authorization");
  if (!absl::StartsWithIgnoreCase({header.data(), header.size()}, kScheme)) {
    return absl::UnauthenticatedError(
        "this server needs the metadata `authorization: Bearer TOKEN`");
  }
  return DigestOf(header.substr(kScheme.size()));
}

absl::StatusOr<Grant> Tokens::GrantOf(const Digest& digest) const {
  if (entries_.empty()) return Grant{.all_fleets = true, .fleet_ids = nullptr};
  const Grant* grant = nullptr;
  for (const Entry& entry : entries_) {
    if (CRYPTO_memcmp(entry.digest.data(), digest.data(), digest.size()) == 0) grant = &entry.grant;
  }
  if (grant == nullptr) return absl::UnauthenticatedError("the token is not one of this server's");
  return *grant;
}

Tokens::Digest Tokens::DigestOf(std::string_view token) {
  Digest digest{};
  SHA256(reinterpret_cast<const unsigned char*>(token.data()), token.size(), digest.data());
  return digest;
}

}  // namespace safegap::server
