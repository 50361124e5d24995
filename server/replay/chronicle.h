#ifndef SAFEGAP_SERVER_REPLAY_CHRONICLE_H_
#define SAFEGAP_SERVER_REPLAY_CHRONICLE_H_

#include <array>
#include <cstdint>
#include <string_view>

#include "safegap/v1/replay.pb.h"
#include "server/replay/views.h"

namespace safegap::server {

// What the recorded answers of one vehicle add up to, as VehicleSummary has it.
class Chronicle {
 public:
  // Says that its next state is no repeat, and that a promise ends with no loss.
  void NoteReset() {
    was_reset_ = true;
    guaranteed_ = false;
  }
  // Returns false for a repeat, which does not count. `names_any` tells whether the state names a
  // lead or an obstacle.
  bool Add(const BriefState& state, const BriefAnswer& answer, absl::FunctionRef<bool()> names_any);

  std::uint32_t episode() const { return episode_; }
  // But for the IDs.
  void Write(v1::VehicleSummary& summary) const;

 private:
  struct Lowest {
    double value = kInfinity;
    double time_s = 0;
    std::uint32_t episode = 0;
  };

  void NoteLoss(std::uint32_t reasons, double time_s);

  double time_s_ = kUnset;  // of the latest state that was answered
  std::uint32_t episode_ = 0;
  bool was_reset_ = false;
  bool guaranteed_ = false;
  std::uint32_t samples_ = 0;
  std::uint32_t guarantees_ = 0;
  std::uint32_t interventions_ = 0;
  std::uint32_t violations_ = 0;
  Lowest margin_;
  Lowest gap_;
  Lowest accel_;
  std::uint32_t refusals_ = 0;
  std::uint32_t losses_ = 0;
  Lowest first_loss_;
  std::uint32_t first_loss_reasons_ = 0;
  std::array<std::uint32_t, v1::Reason_ARRAYSIZE> reasons_{};
};

}  // namespace safegap::server

#endif  // SAFEGAP_SERVER_REPLAY_CHRONICLE_H_
