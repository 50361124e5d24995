#include "server/metrics/series_choice.h"

#include <algorithm>
#include <numeric>
#include <queue>
#include <tuple>
#include <utility>

#include "server/registry/scan.h"

namespace safegap::server {
namespace {

// By default the five minutes over which the alerts look back.
constexpr double kLatelyWindows = 5;

enum class Claim { kViolating, kTroubled, kActive, kIdle };

Claim ClaimOf(const Tally& tally, double changed_at, double now) {
  if (tally.lowest_margin.Get(now) < 0) return Claim::kViolating;
  if (now - tally.troubled_at <= kLatelyWindows) return Claim::kTroubled;
  return now - changed_at <= kLatelyWindows ? Claim::kActive : Claim::kIdle;
}

}  // namespace

FleetChoice ChooseFleets(const Registry& registry, std::int64_t cap, double now) {
  const std::vector<std::shared_ptr<HostedFleet>> all = registry.All();
  std::vector<std::pair<Claim, std::size_t>> claims;
  for (std::size_t f = 0; f < all.size(); ++f) {
    HostedFleet& hosted = *all[f];
    const MutexLock lock(hosted.mutex, Urgency::kBackground);
    if (hosted.fleet == nullptr) continue;
    const double changed_at = hosted.changed_at_s / registry.options().metrics_window_s;
    claims.emplace_back(ClaimOf(hosted.tally, changed_at, now), f);
  }
  FleetChoice choice;
  if (std::ssize(claims) > cap) {
    choice.omitted = std::ssize(claims) - cap;
    std::nth_element(claims.begin(), claims.begin() + cap, claims.end());
    claims.resize(cap);
    std::sort(claims.begin(), claims.end(), [](auto a, auto b) { return a.second < b.second; });
  }
  choice.fleets.reserve(claims.size());
  for (const auto& [claim, f] : claims) choice.fleets.push_back(all[f]);
  return choice;
}

std::vector<std::vector<Slot>> ChooseSeries(std::span<const std::shared_ptr<HostedFleet>> fleets,
                                            std::int64_t cap, double now) {
  std::vector<std::vector<Slot>> chosen(fleets.size());
  if (cap == 0) return chosen;

  // The margin, the fleet and the slot. The least urgent is on top.
  std::priority_queue<std::tuple<double, std::size_t, Slot>> troubled;
  std::vector<std::vector<Slot>> calm(fleets.size());
  for (std::size_t f = 0; f < fleets.size(); ++f) {
    ScanBlocks(*fleets[f], [&](const Block& block, std::uint32_t index) {
      // A vehicle below 0 stays in trouble while its simulation pauses.
      const LaneSet marked = block.present & (block.trouble.Get(now) | block.violating);
      ForEachLane(marked, [&](int lane) {
        const double margin = block.margin(lane);
        const std::tuple entry(IsUnset(margin) ? kInfinity : margin, f, index * kLanes + lane);
        if (std::ssize(troubled) == cap && entry > troubled.top()) return;
        troubled.push(entry);
        if (std::ssize(troubled) > cap) troubled.pop();
      });
      if (std::ssize(calm[f]) < cap) {
        ForEachLane(block.present & ~marked,
                    [&](int lane) { calm[f].push_back(index * kLanes + lane); });
      }
    });
  }

  std::size_t room = cap - troubled.size();
  for (; !troubled.empty(); troubled.pop()) {
    chosen[std::get<1>(troubled.top())].push_back(std::get<2>(troubled.top()));
  }
  // Small fleets first, so that what they leave goes to the large ones.
  std::vector<std::size_t> order(fleets.size());
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(),
                   [&](std::size_t a, std::size_t b) { return calm[a].size() < calm[b].size(); });
  for (std::size_t i = 0; i < order.size(); ++i) {
    std::vector<Slot>& slots = calm[order[i]];
    slots.resize(std::min(slots.size(), room / (order.size() - i)));
    room -= slots.size();
    std::vector<Slot>& all = chosen[order[i]];
    all.insert(all.end(), slots.begin(), slots.end());
    std::sort(all.begin(), all.end());
  }
  return chosen;
}

}  // namespace safegap::server
