#ifndef SAFEGAP_SERVER_SERVICE_TOKENS_H_
#define SAFEGAP_SERVER_SERVICE_TOKENS_H_

#include <array>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "absl/status/statusor.h"
#include "safegap/v1/tokens.pb.h"
#include "server/rpc/method.h"

namespace safegap::server {

// The fleets that a caller may use. It is cheap to copy.
struct Grant {
  using FleetIds = absl::flat_hash_set<std::string>;

  bool Covers(std::string_view fleet_id) const {
    return all_fleets || (fleet_ids != nullptr &&
                          fleet_ids->contains(absl::string_view(fleet_id.data(), fleet_id.size())));
  }
  // Whether it covers every fleet that the other does.
  bool Includes(const Grant& other) const;
  // PERMISSION_DENIED unless it covers the fleet, whether or not that exists.
  absl::Status Check(std::string_view fleet_id) const;

  bool all_fleets = false;
  std::shared_ptr<const FleetIds> fleet_ids;
};

// The bearer tokens that a server accepts. It keeps only their digests, and no message of its own
// holds a token.
class Tokens {
 public:
  using Digest = std::array<unsigned char, 32>;

  // Lets everyone use every fleet.
  Tokens() = default;
  // INVALID_ARGUMENT names a bad entry by its place.
  static absl::StatusOr<Tokens> Create(const v1::TokenFile& file);

  // The digest of the token in the `authorization` header. UNAUTHENTICATED if one is needed and
  // there is none.
  absl::StatusOr<Digest> Presented(Metadata metadata) const;
  // The token's grant, or UNAUTHENTICATED. The time taken does not depend on how much of a token is
  // right.
  absl::StatusOr<Grant> GrantOf(const Digest& digest) const;

 private:
  struct Entry {
    Digest digest;
    Grant grant;
  };
  static Digest DigestOf(std::string_view token);

  std::vector<Entry> entries_;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_SERVICE_TOKENS_H_
