// The safety filter for one vehicle: one call a tick.

#ifndef SAFEGAP_CORE_VEHICLE_FILTER_H_
#define SAFEGAP_CORE_VEHICLE_FILTER_H_

#include "absl/status/statusor.h"
#include "safegap/core/memory.h"
#include "safegap/core/parameters.h"

namespace safegap {

// Allocates only while the number of commands in flight reaches a new high.
class VehicleFilter {
 public:
  explicit VehicleFilter(const Parameters& parameters) : parameters_(parameters) {}

  // The safe command for this state. INVALID_ARGUMENT names a bad field and changes nothing. An
  // identical repeat of the latest state gets the same command and changes nothing.
  absl::StatusOr<Answer<>> Update(const State<>& state, const LeadNews<>& lead = {});

  // The vehicle keeps its commands in flight, and all that it knows which the new config leaves
  // true.
  void Reconfigure(const Parameters& parameters);

  const Parameters& parameters() const { return parameters_; }
  Snapshot Save() const;
  // INVALID_ARGUMENT, changing nothing, unless the snapshot passes CheckSnapshot.
  absl::Status Restore(Snapshot snapshot);

 private:
  Parameters parameters_;
  Snapshot past_;
};

}  // namespace safegap

#endif  // SAFEGAP_CORE_VEHICLE_FILTER_H_
