// The safety filter for one vehicle: one call a tick.

#ifndef SAFEGAP_CORE_VEHICLE_FILTER_H_
#define SAFEGAP_CORE_VEHICLE_FILTER_H_

#include "absl/status/statusor.h"
#include "safegap/core/memory.h"
#include "safegap/core/parameters.h"

namespace safegap {

// Allocates only while the number of commands in flight reaches a new high, and for obstacles and
// long IDs.
class VehicleFilter {
 public:
  explicit VehicleFilter(const Parameters& parameters) : parameters_(parameters) {}

  // The safe command for this state. INVALID_ARGUMENT names a bad field and changes nothing. An
  // identical repeat of the latest state gets the same command and changes nothing.
  absl::StatusOr<Answer<>> Update(const State<>& state, const LeadNews<>& lead = {});
  // The same among obstacles. The lead's ID says whether it is named, and whether it has changed.
  absl::StatusOr<Answer<>> Update(const State<>& state, const LeadNews<>& lead,
                                  const Traffic& traffic);

  struct Previewed {
    Answer<> answer;
    double required_gap_m = kUnset;  // as in safegap.v1.Diagnostics
  };
  // What that Update would answer.
  absl::StatusOr<Previewed> Preview(const State<>& state, const LeadNews<>& lead,
                                    const Traffic& traffic) const;

  // Those of the latest state. The one that set its answer's max_safe_accel_mps2 says so.
  std::span<const TrackedObstacle> obstacles() const { return past_.obstacles; }

  // The vehicle keeps its commands in flight, and all that it knows which the new config leaves
  // true.
  void Reconfigure(const Parameters& parameters);

  const Parameters& parameters() const { return parameters_; }
  Snapshot Save() const;
  // INVALID_ARGUMENT, changing nothing, unless the snapshot passes CheckSnapshot.
  absl::Status Restore(Snapshot snapshot);

 private:
  absl::StatusOr<Answer<>> Take(const State<>& state, const LeadNews<>& lead,
                                const Traffic& traffic);

  Parameters parameters_;
  Snapshot past_;
};

}  // namespace safegap

#endif  // SAFEGAP_CORE_VEHICLE_FILTER_H_
