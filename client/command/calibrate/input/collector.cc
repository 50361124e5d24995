#include "client/command/calibrate/input/collector.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"

namespace safegap::calibrate {
namespace {

constexpr double kPieceS = 60;
// Longer than any control period.
constexpr double kPauseS = 15;

// Brakes that hold a standing vehicle tell nothing.
double SwingMps2(const Track& samples) {
  constexpr double kUnderWayMps = 2;
  double low = kInfinity;
  double high = -kInfinity;
  for (const Sample& sample : samples) {
    if (!(sample.speed_mps > kUnderWayMps) || IsUnset(sample.command_mps2)) continue;
    low = std::min(low, sample.command_mps2);
    high = std::max(high, sample.command_mps2);
  }
  return std::max(high - low, 0.0);
}

}  // namespace

void Collector::Add(const Sample& sample) {
  if (const Sample* before = latest(); before != nullptr) {
    if (sample.time_s <= before->time_s || sample.time_s > before->time_s + kPauseS) {
      EndEpisode();
    } else if (sample.time_s > open_.samples.front().time_s + kPieceS ||
               open_.samples.size() == kMostSamples) {
      ClosePiece(true);
    }
  }
  open_.samples.push_back(sample);
  ++added_;
}

void Collector::EndEpisode() { ClosePiece(false); }

void Collector::ClosePiece(bool goes_on) {
  Piece piece = std::exchange(open_, {.number = open_.number + (goes_on ? 1 : 2), .samples = {}});
  if (piece.samples.empty()) return;
  kept_ += piece.samples.size();
  const double swing_mps2 = SwingMps2(piece.samples);
  by_swing_.emplace(swing_mps2, std::move(piece));
  KeepOnly(kMostSamples);
}

void Collector::KeepOnly(std::size_t most_samples) {
  while (kept_ > most_samples && by_swing_.size() > 1) {
    kept_ -= by_swing_.begin()->second.samples.size();
    by_swing_.erase(by_swing_.begin());
  }
}

std::vector<Track> Collector::Take(std::size_t most_samples) && {
  EndEpisode();
  KeepOnly(most_samples);
  std::map<std::uint64_t, Track> in_order;
  for (auto& [swing, piece] : by_swing_) in_order[piece.number] = std::move(piece.samples);
  std::vector<Track> tracks;
  for (const auto& [number, samples] : in_order) {
    if (!in_order.contains(number - 1)) tracks.emplace_back();
    tracks.back().insert(tracks.back().end(), samples.begin(), samples.end());
  }
  return tracks;
}

void Collect(std::map<std::string, Collector>&& vehicles, Log& log) {
  std::uint64_t offered = 0;
  std::uint64_t kept = 0;
  for (auto& [name, collector] : vehicles) {
    // At a high rate, one piece of each vehicle would be too much.
    if (kept >= kMostSamples) break;
    offered += collector.added();
    log.vehicles.push_back({name, std::move(collector).Take(kMostSamples / vehicles.size())});
    for (const Track& track : log.vehicles.back().tracks) kept += track.size();
  }
  if (log.vehicles.size() < log.vehicle_count) {
    log.warnings.push_back(
        absl::StrCat("only ", log.vehicles.size(), " of the ", log.vehicle_count,
                     " vehicles were fitted, and the others may differ; --vehicle chooses which"));
  }
  if (kept < offered) {
    log.warnings.push_back(
        absl::StrCat("only ", kept, " of the ", offered,
                     " states were fitted: the minutes whose commands vary most"));
  }
}

}  // namespace safegap::calibrate
