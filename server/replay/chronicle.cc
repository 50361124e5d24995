#include "server/replay/chronicle.h"

#include <utility>

#include "server/tick/describe.h"

namespace safegap::server {

void Chronicle::NoteLoss(std::uint32_t reasons, double time_s) {
  if (losses_++ > 0) return;
  first_loss_ = {0, time_s, episode_};
  first_loss_reasons_ = reasons;
}

bool Chronicle::Add(const BriefState& state, const BriefAnswer& answer,
                    absl::FunctionRef<bool()> names_any) {
  if (answer.refused()) {
    ++refusals_;
    // The state's own time may be what was wrong with it.
    if (std::exchange(guaranteed_, false)) NoteLoss(0, time_s_);
    return true;
  }
  if (!std::exchange(was_reset_, false) && state.time_s == time_s_) return false;
  if (state.time_s <= time_s_) {
    ++episode_;
    guaranteed_ = false;
  }
  time_s_ = state.time_s;

  ++samples_;
  guarantees_ += answer.guaranteed ? 1 : 0;
  interventions_ += answer.intervened ? 1 : 0;
  violations_ += answer.margin_m < 0 ? 1 : 0;
  const auto lower = [this](Lowest& lowest, double value) {
    if (value < lowest.value) lowest = {value, time_s_, episode_};
  };
  lower(margin_, answer.margin_m);
  lower(gap_, state.gap_m);
  if (answer.intervened) lower(accel_, answer.accel_mps2);

  const bool was_guaranteed = std::exchange(guaranteed_, answer.guaranteed);
  if (answer.guaranteed) return true;
  for (std::size_t i = 0; i < reasons_.size(); ++i) reasons_[i] += (answer.reasons >> i) & 1U;
  const bool lead_has_gone = answer.reasons == 1U << v1::REASON_NO_LEAD && !names_any();
  if (was_guaranteed && !lead_has_gone) NoteLoss(answer.reasons, time_s_);
  return true;
}

void Chronicle::Write(v1::VehicleSummary& summary) const {
  summary.set_samples(samples_);
  summary.set_guaranteed(guarantees_);
  summary.set_intervened(interventions_);
  summary.set_violations(violations_);
  summary.set_refused(refusals_);
  summary.set_losses(losses_);
  for (int reason = 0; reason < std::ssize(reasons_); ++reason) {
    if (reasons_[reason] > 0) (*summary.mutable_unguaranteed())[reason] = reasons_[reason];
  }
  const auto write = [](const Lowest& lowest, v1::Occurrence& out) {
    out.set_episode(lowest.episode);
    out.set_time_s(lowest.time_s);
    out.set_value(lowest.value);
  };
  if (margin_.value < kInfinity) write(margin_, *summary.mutable_lowest_margin_m());
  if (gap_.value < kInfinity) write(gap_, *summary.mutable_lowest_gap_m());
  if (accel_.value < kInfinity) write(accel_, *summary.mutable_lowest_accel_mps2());
  if (losses_ > 0) write(first_loss_, *summary.mutable_first_loss());
  WriteReasons(first_loss_reasons_, *summary.mutable_first_loss_reasons());
}

}  // namespace safegap::server
