#include "server/registry/measure.h"

#include <utility>

#include "server/fleet/footprint.h"
#include "server/registry/scan.h"

namespace safegap::server {
namespace {

// A list that is left unfinished gives its memory back after this long.
constexpr double kListingLifeS = 60;

void MeasureFleet(HostedFleet& hosted, double now_s) {
  std::int64_t error = 0;  // of the estimates, to which requests go on adding meanwhile
  int replacements = 0;
  ProfilePtr usual;
  {
    const MutexLock lock(hosted.mutex, Urgency::kBackground);
    if (hosted.listing != nullptr && now_s > hosted.listing->made_at_s + kListingLifeS) {
      hosted.listing = nullptr;
    }
    if (hosted.fleet == nullptr || !std::exchange(hosted.unmeasured, false)) return;
    error = hosted.fleet->OtherBytes() - hosted.fleet->vehicles().byte_share().held();
    replacements = hosted.replacements;
    usual = hosted.fleet->config().default_profile();
  }
  ScanBlocks(hosted,
             [&](const Block& block, std::uint32_t) { error += BlockBytes(block, *usual); });
  const MutexLock lock(hosted.mutex, Urgency::kBackground);
  if (hosted.fleet == nullptr || hosted.replacements != replacements) return;
  hosted.fleet->vehicles().byte_share().Add(error);
  hosted.fleet->PublishUsage();
}

}  // namespace

void MeasureFleets(const Registry& fleets) {
  const double now_s = fleets.options().wall_clock();
  for (const std::shared_ptr<HostedFleet>& hosted : fleets.All()) MeasureFleet(*hosted, now_s);
}

}  // namespace safegap::server
