// Adds up what many samples show. They come in rounds, and each round counts once however many it
// has, so that one event is no stronger for having struck a whole fleet.

#ifndef SAFEGAP_SERVER_ADVICE_EVIDENCE_H_
#define SAFEGAP_SERVER_ADVICE_EVIDENCE_H_

#include <array>

#include "server/advice/signs.h"

namespace safegap::server {

// Fading votes on one claim. Rounds with no vote change nothing, until there has been none for
// long.
class Poll {
 public:
  // A claim is borne out once its support exceeds `share` of all votes by `lead` rounds, and until
  // it falls below that share.
  struct Rule {
    double retention;  // how much of its weight a round keeps at the next
    double share;
    double lead;
  };

  void Vote(bool in_favour) { ++(in_favour ? ayes_ : noes_); }
  // Whether most votes of the open round are against.
  bool losing() const { return noes_ > ayes_; }
  void EndRound(const Rule& rule, double duration_s);
  bool carried() const { return carried_; }
  bool has_support() const { return support_ > 0 || ayes_ > 0; }

 private:
  int ayes_ = 0;
  int noes_ = 0;
  double support_ = 0;
  double weight_ = 0;
  int rounds_without_aye_ = 0;
  double idle_s_ = 0;
  bool carried_ = false;
};

// The length of the steps that do not fit the config.
class StepLengths {
 public:
  void Add(double step_s) { longest_s_[0] = Max(longest_s_[0], step_s); }
  void EndRound();
  // The longest of the latest rounds but one, which may have been an outage.
  double usual_s() const;

 private:
  std::array<double, 9> longest_s_{};  // of each round, the open one first
};

// A run of signs that fit net accelerations. A descent cancels the drag too, but at one speed only.
class NetStreak {
 public:
  void Add(const SpeedSign& sign);
  // Whether the drag should have changed by far more than the signs ever missed by.
  bool RulesOutADescent() const;

 private:
  struct Span {
    void Add(double value) {
      low = Min(low, value);
      high = Max(high, value);
    }
    double width() const { return high - low; }

    double low = kInfinity;
    double high = -kInfinity;
  };

  struct Signs {
    void Add(const SpeedSign& sign);
    bool RulesOutADescent() const;

    Span speed_mps;
    Span drag_mps2;
    double worst_mps2 = 0;
  };

  Signs all_;
  Signs exact_;  // so that a few loose ones, as while a lag settles, do not count for good
};

// For how long vehicles have had leads, and none of them a lead speed.
class LeadSilence {
 public:
  void Add(bool has_lead_speed) { (has_lead_speed ? heard_ : missed_) = true; }
  void EndRound(double duration_s);
  bool too_long() const;

 private:
  bool heard_ = false;  // in the open round
  bool missed_ = false;
  bool ever_heard_ = false;
  double silent_s_ = 0;
  double idle_s_ = 0;
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_ADVICE_EVIDENCE_H_
