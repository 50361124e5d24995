#ifndef SAFEGAP_SERVER_REGISTRY_NOTICES_H_
#define SAFEGAP_SERVER_REGISTRY_NOTICES_H_

#include <cstdint>
#include <string_view>

#include "server/fleet/fleet.h"
#include "server/fleet/tally.h"

namespace safegap::server {

// Tells the server's log, once, what is amiss with one fleet's config.
class Notices {
 public:
  // Call after each change. Advice that goes and comes back, as in each episode, is not told again
  // unless a config has changed.
  void Update(std::string_view fleet_id, const Fleet& fleet, const Tally& tally);

 private:
  bool told_default_config_ = false;
  Findings told_;
  std::uint64_t config_revision_ = 0;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_REGISTRY_NOTICES_H_
