#include "server/registry/notices.h"

#include <utility>

#include "absl/strings/str_cat.h"
#include "server/fleet/errors.h"

namespace safegap::server {

void Notices::Update(std::string_view fleet_id, const Fleet& fleet, const Tally& tally) {
  const auto& warn = fleet.options().warn;
  if (tally.default_config > 0 && !std::exchange(told_default_config_, true)) {
    warn(absl::StrCat("fleet ", Quoted(fleet_id),
                      " has vehicles for which no config declares anything, so their answers are "
                      "for the default truck; see --require-config"));
  }

  const Findings findings = fleet.advisor().findings();
  const std::uint64_t revision = fleet.config().revision();
  if (std::exchange(config_revision_, revision) != revision) told_ &= findings;
  const Findings news = findings & ~told_;
  if (news.none()) return;
  told_ |= news;
  AdviceList advice;
  fleet.advisor().Write(advice, news);
  for (const v1::Advice& one : advice) {
    warn(absl::StrCat("advice for fleet ", Quoted(fleet_id), ": ", one.message()));
  }
}

}  // namespace safegap::server
