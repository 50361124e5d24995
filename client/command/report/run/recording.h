// What is kept of one vehicle's samples for a page.

#ifndef SAFEGAP_CLIENT_COMMAND_REPORT_RUN_RECORDING_H_
#define SAFEGAP_CLIENT_COMMAND_REPORT_RUN_RECORDING_H_

#include <cmath>
#include <deque>
#include <vector>

#include "client/command/report/plot.h"
#include "client/command/sim/sample.h"

namespace safegap::report {

// A vehicle's samples as curves, in a bounded amount of memory.
// The samples must come in order.
struct Curves {
  void Add(const sim::Sample& sample);

  Plot GradePlot() const;
  // Grade, speeds, gap, h, nominal against safe u, and b against b̂. Stripes show where the
  // guarantee was off, if `can_guarantee`.
  std::vector<Plot> Plots(bool can_guarantee) const;

  Envelope grade_percent, speed, lead_speed, gap, margin, nominal, accel;
  Envelope disturbance, estimate, estimate_low, estimate_high, unguaranteed;
  Point lowest_margin{0, INFINITY};  // s, m
};

// A vehicle's whole run, and the minute around its lowest h.
// Its memory does not grow with the run.
class Recording {
 public:
  void Add(const sim::Sample& sample);

  const Curves& whole() const { return whole_; }
  Curves CloseUp() const;

 private:
  Curves whole_;
  std::deque<sim::Sample> recent_;
  std::deque<sim::Sample> around_lowest_;  // Empty while `recent_` is that minute.
};

}  // namespace safegap::report

#endif  // SAFEGAP_CLIENT_COMMAND_REPORT_RUN_RECORDING_H_
