#ifndef SAFEGAP_SERVER_SERVICE_TOKENS_H_
#define SAFEGAP_SERVER_SERVICE_TOKENS_H_

#include <array>
#include <string>
#include <string_view>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "absl/status/statusor.h"
#include "safegap/v1/tokens.pb.h"
#include "server/rpc/method.h"

namespace safegap::server {

// The fleets that a caller may use.
struct Grant {
  bool Covers(std::string_view fleet_id) const {
    return all_fleets || fleet_ids.contains(absl::string_view(fleet_id.data(), fleet_id.size()));
  }
  // PERMISSION_DENIED unless it covers the fleet, whether or not that exists.
  absl::Status Check(std::string_view fleet_id) const;

  bool all_fleets = false;
  absl::flat_hash_set<std::string> fleet_ids;
};

// The bearer tokens that a server accepts. It keeps only their digests, and no message of its own
// holds a token.
class Tokens {
 public:
  // Lets everyone use every fleet.
  Tokens() = default;
  // INVALID_ARGUMENT names a bad entry by its place.
  static absl::StatusOr<Tokens> Create(const v1::TokenFile& file);

  // The grant of the token in the `authorization` header, which lasts as long as this object, or
  // UNAUTHENTICATED. The time taken does not depend on how much of a token is right.
  absl::StatusOr<const Grant*> Authenticate(Metadata metadata) const;

 private:
  using Digest = std::array<unsigned char, 32>;
  struct Entry {
    Digest digest;
    Grant grant;
  };
  static Digest DigestOf(std::string_view token);

  std::vector<Entry> entries_;
  Grant everything_{true, {}};
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_SERVICE_TOKENS_H_
