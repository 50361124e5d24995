// The guard's state machine, drawn in docs/guarantee.md. A mode says which floor applies and what
// is promised. Its value is the flags that it gives an answer, which is also how it is remembered.

#ifndef SAFEGAP_CORE_KERNEL_MODES_H_
#define SAFEGAP_CORE_KERNEL_MODES_H_

#include "core/kernel/values.h"
#include "safegap/core/memory.h"

namespace safegap::kernel {

enum class Mode : std::uint32_t {
  kOpenRoad = flag::kNoLead,
  // Under the collision floor.
  kTooClose = flag::kReopening | flag::kInsufficientMargin,
  kReopening = kTooClose | flag::kCollisionFree,
  // Under the floor on h.
  kUnproven = flag::kInsufficientMargin,
  kCollisionFree = kUnproven | flag::kCollisionFree,
  kGuaranteed = flag::kGuaranteed | flag::kCollisionFree,
  kWithheld = 0,  // h is proven, but an alarm is on
};

// What the previous state left of a mode, toward one thing ahead.
template <class R>
struct Standing {
  // Toward something new, nothing is proven.
  Standing Unless(Mask<R> is_new) const {
    return {.guaranteed = guaranteed && !is_new,
            .collision_free = collision_free && !is_new,
            .reopening = reopening || is_new};
  }

  Mask<R> guaranteed;
  Mask<R> collision_free;
  Mask<R> reopening;
};

// An answer speaks for all that is ahead. Where that was more than the lead, the notes have the
// rest.
template <class R>
Standing<R> LeadStanding(const Answer<R>& last, const RareMemory<R>& rare) {
  return {.guaranteed = last.guaranteed() || HasFlag(rare.notes, note::kLeadGuaranteed),
          .collision_free = last.collision_free() || HasFlag(rare.notes, note::kLeadCollisionFree),
          .reopening = last.has(flag::kReopening)};
}

template <class R>
Mask<R> HadLead(const Answer<R>& last, const RareMemory<R>& rare) {
  return !(last.has(flag::kNoLead) || HasFlag(rare.notes, note::kLeadAbsent)) ||
         HasFlag(rare.notes, note::kLeadPresent);
}

template <class R>
Standing<R> EdgeStanding(const RareMemory<R>& rare) {
  return {.guaranteed = HasFlag(rare.notes, note::kEdgeGuaranteed),
          .collision_free = HasFlag(rare.notes, note::kEdgeCollisionFree),
          .reopening = !HasFlag(rare.notes, note::kEdgeMarginKept)};
}

// What has happened since the previous answer.
template <class R>
struct Events {
  Mask<R> has_lead;
  Mask<R> alarm;
  Mask<R> overridden;
  Mask<R> margin_lost;  // h is below 0, whatever the noise
  Mask<R> collided;
};

// What the floors show from this state on.
template <class R>
struct Proofs {
  Mask<R> margin;         // h stays at or above 0 under the floor on h
  Mask<R> worth_taking;   // and changing to that floor now is better than waiting
  Mask<R> gap;            // the gap does, under the collision floor
  Mask<R> gap_by_margin;  // it does under the floor on h
};

template <class R>
class GuardMode : public Machine<Mode, R> {
 public:
  // The mode of the previous answer, as a new config has left it, after the events.
  GuardMode(const Standing<R>& last, const Events<R>& events) : Machine<Mode, R>(Mode::kUnproven) {
    this->Go(Mode::kCollisionFree, last.collision_free);
    this->Go(Mode::kTooClose, last.reopening);
    this->Go(Mode::kTooClose, Mode::kReopening, last.collision_free);
    this->Go(Mode::kGuaranteed, last.guaranteed);

    const Mask<R> disproved = events.alarm || events.overridden || events.collided ||
                              (last.guaranteed && events.margin_lost);
    this->Go(Mode::kGuaranteed, Mode::kUnproven, disproved);
    DropWeakerPromise(disproved);
    this->Go(Mode::kOpenRoad, !events.has_lead);
  }

  Mask<R> reopening() const { return this->In(Mode::kTooClose, Mode::kReopening); }
  Mask<R> wants_proof() const { return !this->In(Mode::kGuaranteed, Mode::kOpenRoad); }

  void Prove(const Proofs<R>& proofs) {
    this->Go(Mode::kGuaranteed,
             wants_proof() && proofs.margin && (proofs.worth_taking || !reopening()));
    this->Go(Mode::kTooClose, Mode::kReopening, proofs.gap);
    // The floor on h gives no more than the collision floor, or is safe by itself.
    this->Go(Mode::kUnproven, Mode::kCollisionFree, proofs.gap || proofs.gap_by_margin);
  }

  // No promise is made while an alarm is on.
  void Withhold(Mask<R> alarm) {
    this->Go(Mode::kGuaranteed, Mode::kWithheld, alarm);
    DropWeakerPromise(alarm);
  }

 private:
  void DropWeakerPromise(Mask<R> when) {
    this->Go(Mode::kCollisionFree, Mode::kUnproven, when);
    this->Go(Mode::kReopening, Mode::kTooClose, when);
  }
};

}  // namespace safegap::kernel

#endif  // SAFEGAP_CORE_KERNEL_MODES_H_
