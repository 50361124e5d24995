#ifndef SAFEGAP_CLIENT_COMMAND_REPORT_RECORDED_PORTRAIT_H_
#define SAFEGAP_CLIENT_COMMAND_REPORT_RECORDED_PORTRAIT_H_

#include <cmath>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "client/command/report/page.h"
#include "client/command/report/recorded/survey.h"

namespace safegap::report {

// A stretch of one vehicle's samples as curves, in a bounded amount of memory.
class SampleCurves {
 public:
  // By rising time. `config` is the one in force.
  void Add(double time_s, const v1::ReplayedSample& sample, const v1::VehicleConfig& config);
  // Between the latest sample and the next.
  void NoteRefusal() { refused_ = true; }

  double duration_s() const;
  std::vector<Plot> Plots(const std::string& time_label) const;

 private:
  // Where each of some named things held.
  class Timeline {
   public:
    void Add(double time_s, const std::vector<std::string>& names);
    std::vector<Stripes> Rows() const;

   private:
    std::map<std::string, Envelope> rows_;
  };

  Envelope gap_, obstacle_gap_, speed_, lead_speed_, margin_, unguaranteed_;
  Envelope nominal_, accel_, max_safe_, residual_, error_, bound_, negative_bound_;
  Timeline constraints_, reasons_;
  Point lowest_margin_{0, INFINITY};
  bool refused_ = false;
};

// One vehicle's part of the page: the episode of its moment, and a close-up of that moment.
class Portrait {
 public:
  explicit Portrait(Subject subject) : subject_(std::move(subject)) {}

  const v1::VehicleSummary& vehicle() const { return subject_.vehicle; }
  // Takes each of the vehicle's samples, in order.
  void Add(const v1::ReplayedSample& sample);
  // The one in force at its moment.
  const v1::VehicleConfig& config() const { return config_at_moment_; }

  void AddTo(Page& page) const;

 private:
  Subject subject_;
  double origin_s_ = NAN;  // of the time axis
  double latest_s_ = NAN;
  std::uint32_t episodes_ = 0;
  v1::VehicleConfig config_;
  v1::VehicleConfig config_at_moment_;
  std::string binding_obstacle_id_;  // at its moment
  std::string first_error_;
  SampleCurves whole_;
  SampleCurves close_up_;
};

// "12.3 s", with the episode if that is not the first.
std::string WhenText(const v1::Occurrence& moment);
// The reasons of a vehicle's first loss.
std::string LossText(const v1::VehicleSummary& vehicle);

}  // namespace safegap::report

#endif  // SAFEGAP_CLIENT_COMMAND_REPORT_RECORDED_PORTRAIT_H_
