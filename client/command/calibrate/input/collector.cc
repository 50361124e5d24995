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
constexpr double kUnderWayMps = 2;

double SwingMps2(const Track& samples) {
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

// What is commanded and does not show in the speed has gone to the road.
void Collector::NoteHills(const Piece& piece) {
  constexpr double kWindowS = 10;  // long beside any delay
  const Track& samples = piece.samples;
  double commanded_mps = 0;
  for (std::size_t first = 0, i = 1; i < samples.size(); ++i) {
    commanded_mps += samples[i - 1].command_mps2 * (samples[i].time_s - samples[i - 1].time_s);
    const double span_s = samples[i].time_s - samples[first].time_s;
    const bool counts = samples[i].speed_mps > kUnderWayMps && !IsUnset(commanded_mps);
    if (counts && span_s < kWindowS) continue;
    const double resistance_mps2 =
        (commanded_mps - samples[i].speed_mps + samples[first].speed_mps) / span_s;
    if (counts && resistance_mps2 > climb_.resistance_mps2)
      climb_ = {resistance_mps2, piece.number};
    if (counts && resistance_mps2 < descent_.resistance_mps2)
      descent_ = {resistance_mps2, piece.number};
    first = i;
    commanded_mps = 0;
  }
}

void Collector::ClosePiece(bool goes_on) {
  Piece piece = std::exchange(open_, {.number = open_.number + (goes_on ? 1 : 2), .samples = {}});
  if (piece.samples.empty()) return;
  kept_ += piece.samples.size();
  NoteHills(piece);
  const double swing_mps2 = SwingMps2(piece.samples);
  by_swing_.emplace(swing_mps2, std::move(piece));
  KeepOnly(kMostSamples);
}

void Collector::KeepOnly(std::size_t most_samples) {
  // The liveliest stays in any case.
  for (auto calmest = by_swing_.begin();
       kept_ > most_samples && std::next(calmest) != by_swing_.end();) {
    const Piece& piece = calmest->second;
    if (piece.number == climb_.number || piece.number == descent_.number) {
      ++calmest;
    } else {
      kept_ -= piece.samples.size();
      calmest = by_swing_.erase(calmest);
    }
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
                     " states were fitted: the liveliest minutes, and the steepest"));
  }
}

}  // namespace safegap::calibrate
