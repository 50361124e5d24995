#include "server/advice/evidence.h"

#include <algorithm>
#include <functional>

namespace safegap::server {
namespace {

// Evidence outlasts a steady cruise, which shows nothing, but not the vehicles that gave it.
constexpr double kLongestIdleS = 300;
// After so many rounds that are all against, the behaviour has stopped.
constexpr int kRoundsToRefute = 10;

// A road would have to cancel the drag to one part in this many, over this range of speeds.
constexpr double kDragOverMiss = 50;
constexpr double kLeastSpeedSpanMps = 1;
// Where there is next to no drag, a gentle descent and net accelerations are the same plant.
constexpr double kLeastDragSpanMps2 = 5e-3;

// A fleet that has had lead speeds may be having an outage, or get them rarely.
constexpr double kFirstSilenceS = 4;
constexpr double kLaterSilenceS = 25;
// So that one long step is not a long silence.
constexpr double kMostSilenceARoundS = 1;

}  // namespace

void Poll::EndRound(const Rule& rule, double duration_s) {
  const int votes = ayes_ + noes_;
  if (votes == 0) {
    idle_s_ += duration_s;
    if (idle_s_ > kLongestIdleS) *this = {};
    return;
  }
  idle_s_ = 0;
  support_ = rule.retention * support_ + static_cast<double>(ayes_) / votes;
  weight_ = rule.retention * weight_ + 1;
  rounds_without_aye_ = ayes_ > 0 ? 0 : std::min(rounds_without_aye_ + 1, kRoundsToRefute);
  if (rounds_without_aye_ == kRoundsToRefute) support_ = 0;
  carried_ = support_ >= rule.share * weight_ + (carried_ ? 0 : rule.lead);
  ayes_ = noes_ = 0;
}

void StepLengths::EndRound() {
  if (longest_s_[0] == 0) return;
  std::shift_right(longest_s_.begin(), longest_s_.end(), 1);
  longest_s_[0] = 0;
}

double StepLengths::usual_s() const {
  auto steps_s = longest_s_;
  std::partial_sort(steps_s.begin() + 1, steps_s.begin() + 3, steps_s.end(), std::greater());
  return steps_s[2];
}

void NetStreak::Signs::Add(const SpeedSign& sign) {
  speed_mps.Add(sign.speed_mps);
  drag_mps2.Add(sign.drag_mps2);
  worst_mps2 = Max(worst_mps2, sign.resistance_mps2);
}

bool NetStreak::Signs::RulesOutADescent() const {
  return speed_mps.width() >= kLeastSpeedSpanMps &&
         drag_mps2.width() >= Max(kDragOverMiss * worst_mps2, kLeastDragSpanMps2);
}

void NetStreak::Add(const SpeedSign& sign) {
  all_.Add(sign);
  if (kDragOverMiss * sign.resistance_mps2 <= kLeastDragSpanMps2) exact_.Add(sign);
}

bool NetStreak::RulesOutADescent() const {
  return all_.RulesOutADescent() || exact_.RulesOutADescent();
}

void LeadSilence::EndRound(double duration_s) {
  idle_s_ = heard_ || missed_ ? 0 : idle_s_ + duration_s;
  if (missed_) silent_s_ += Min(duration_s, kMostSilenceARoundS);
  if (heard_ || idle_s_ > kLongestIdleS) silent_s_ = 0;
  ever_heard_ = ever_heard_ || heard_;
  heard_ = missed_ = false;
}

bool LeadSilence::too_long() const {
  return silent_s_ >= (ever_heard_ ? kLaterSilenceS : kFirstSilenceS);
}

}  // namespace safegap::server
