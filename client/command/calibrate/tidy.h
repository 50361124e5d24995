// Readies a track for the fit: what is missing or stray is bridged or marked.

#ifndef SAFEGAP_CLIENT_COMMAND_CALIBRATE_TIDY_H_
#define SAFEGAP_CLIENT_COMMAND_CALIBRATE_TIDY_H_

#include <cstddef>
#include <vector>

#include "client/command/calibrate/fit/model.h"
#include "client/command/calibrate/log.h"

namespace safegap::calibrate {

// Sets stray readings aside, and returns how many there were. A gap that jumps is a new lead's.
// Afterwards each sample has a speed, or the track is empty. So has each a command, but for those
// with a fallback.
std::size_t Tidy(Track& track);

// Gives each refused state its fallback as a command, or else the command before it.
void ResolveRefusals(Track& track, bool fallback_applied);

// Marks as disturbed each interval whose applied acceleration no recent command can explain.
// Returns how many it marked.
std::size_t MarkPlainOverrides(Track& track);

// Numbers of intervals.
struct Overrides {
  std::size_t marked = 0;
  std::size_t weak_braking = 0;

  void operator+=(const Overrides& other) {
    marked += other.marked;
    weak_braking += other.weak_braking;
  }
};

// The same for those that the model does not explain. Braking that only falls short is not marked:
// it may be the truth about the brakes.
Overrides MarkOverrides(const Model& model, Track& track);

}  // namespace safegap::calibrate

#endif  // SAFEGAP_CLIENT_COMMAND_CALIBRATE_TIDY_H_
