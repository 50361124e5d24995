// Gathers a log of bounded size from any number of samples.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_INPUT_COLLECTOR_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_INPUT_COLLECTOR_H_

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "client/command/calibrate/log.h"

namespace safegap::calibrate {

// A fit takes time in proportion to these.
inline constexpr std::size_t kMostVehicles = 12;
inline constexpr std::size_t kMostSamples = 24'000;

// The samples of one vehicle. Of a long run it keeps the minutes whose commands vary most, and
// those of its steepest climb and descent.
class Collector {
 public:
  // One that is no later than the one before starts an episode.
  void Add(const Sample& sample);
  void EndEpisode();

  // The latest sample of this episode, or null.
  const Sample* latest() const { return open_.samples.empty() ? nullptr : &open_.samples.back(); }
  std::uint64_t added() const { return added_; }

  // About that many samples at the most, in the order in which they came.
  std::vector<Track> Take(std::size_t most_samples) &&;

 private:
  struct Piece {
    std::uint64_t number = 0;  // rises by one to a piece that goes on from this, and else by more
    Track samples;
  };

  // The piece with the most of something, so far.
  struct Extreme {
    double resistance_mps2;
    std::optional<std::uint64_t> number = {};
  };
  // A grade of about 4 %. A lesser one is not worth the place of a livelier minute.
  static constexpr double kSteepMps2 = 0.4;

  void NoteHills(const Piece& piece);
  void ClosePiece(bool goes_on);
  void KeepOnly(std::size_t most_samples);

  Piece open_;
  std::multimap<double, Piece> by_swing_;
  Extreme climb_{kSteepMps2};
  Extreme descent_{-kSteepMps2};
  std::size_t kept_ = 0;
  std::uint64_t added_ = 0;
};

// Shares the room among these vehicles, by name, and says in the log what was left out.
// Its vehicle_count must be set.
void Collect(std::map<std::string, Collector>&& vehicles, Log& log);

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_INPUT_COLLECTOR_H_
