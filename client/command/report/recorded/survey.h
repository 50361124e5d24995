#ifndef SAFEGAP_CLIENT_COMMAND_REPORT_RECORDED_SURVEY_H_
#define SAFEGAP_CLIENT_COMMAND_REPORT_RECORDED_SURVEY_H_

#include <cmath>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "safegap/v1/replay.pb.h"

namespace safegap::report {

// A vehicle to draw, and the moment that it was chosen for.
struct Subject {
  v1::VehicleSummary vehicle;
  v1::Occurrence moment;
  std::string why;  // completes "around"
};

// Adds up the vehicles of a recording, and keeps the worst. Its memory does not grow with them.
class Survey {
 public:
  static constexpr int kRanked = 10;

  struct Counts {
    void Add(const v1::VehicleSummary& vehicle);

    std::uint64_t vehicles = 0;
    std::uint64_t samples = 0;
    std::uint64_t guaranteed = 0;
    std::uint64_t violations = 0;
    std::uint64_t refused = 0;
    std::uint64_t losers = 0;  // vehicles that lost the promise
    double lowest_margin_m = NAN;
  };
  struct ReasonCounts {
    std::uint64_t vehicles = 0;
    std::uint64_t samples = 0;
  };

  void Add(const v1::VehicleSummary& vehicle);

  const Counts& all() const { return all_; }
  Counts OfFleet(const std::string& fleet_id) const;
  const std::map<int, ReasonCounts>& reasons() const { return reasons_; }
  // Each has up to kRanked, the worst first: by h, by h among those that lost the promise, and by
  // the filter's braking.
  const std::vector<v1::VehicleSummary>& closest() const { return closest_; }
  const std::vector<v1::VehicleSummary>& lost() const { return lost_; }
  const std::vector<v1::VehicleSummary>& braked() const { return braked_; }

  // From those three lists in turn.
  std::vector<Subject> Worst(int count) const;
  // The whole in a sentence or two.
  std::string Headline() const;

 private:
  Counts all_;
  std::map<std::string, Counts> fleets_;
  std::map<int, ReasonCounts> reasons_;
  std::vector<v1::VehicleSummary> closest_;
  std::vector<v1::VehicleSummary> lost_;
  std::vector<v1::VehicleSummary> braked_;
};

// For a vehicle that a user has named: its first loss if it had one, else its lowest h.
Subject SubjectOf(const v1::VehicleSummary& vehicle);
// Unless that vehicle is among them.
void AddSubject(Subject subject, std::vector<Subject>& subjects);

// In per cent. It says 100 only for all, and 0 only for none.
std::string ShareText(std::uint64_t part, std::uint64_t whole);

}  // namespace safegap::report

#endif  // SAFEGAP_CLIENT_COMMAND_REPORT_RECORDED_SURVEY_H_
