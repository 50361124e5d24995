"""What a run through the bridge comes to."""

from dataclasses import dataclass

FOLLOWING_GAP_M = 150
MOVING_MPS = 5
STALL_S = 120  # longer than a red light lasts


@dataclass
class Report:
    """What happened to the bridge's vehicles. A sample is one vehicle at one step.

    A promise lasts from a guaranteed answer until the lead or the config changes, whatever the
    later answers say. None stands for a figure that has no samples.
    """

    vehicles: int = 0
    arrived: int = 0
    # SUMO's collisions that one of these vehicles caused.
    collisions: int = 0
    collisions_under_promise: int = 0
    lowest_margin_m: float | None = None
    # Behind a lead with which h has been at least 0. It leaves out what a cut-in takes at once.
    lowest_margin_once_safe_m: float | None = None
    lowest_margin_under_promise_m: float | None = None
    # Over samples above MOVING_MPS with a lead within FOLLOWING_GAP_M.
    mean_gap_m: float | None = None
    mean_travel_time_s: float | None = None
    samples_with_lead: int = 0
    samples_guaranteed: int = 0
    samples_below_zero: int = 0
    # Answers that were not guaranteed although a promise stood, and no new stop line explains it.
    promises_withdrawn: int = 0
    # Each time that SUMO left the model. These end a promise.
    lead_jumps: int = 0
    leads_beyond_limits: int = 0
    speed_overrides: int = 0
    # Samples at which the plant's grade trailed the lane's.
    samples_with_rounded_grade: int = 0
    # What the previews decided. An insertion is adjusted in its speed or its place.
    lane_changes_allowed: int = 0
    insertions_adjusted: int = 0
    insertions_without_room: int = 0
    # Each time that a vehicle kept its speed, but was moved otherwise than the plant moves it.
    position_overrides: int = 0
    # Vehicles that have stood for STALL_S on end, away from any scheduled stop.
    stalled: int = 0
    # Each time that SUMO took one off the road, to clear a jam or a collision.
    teleports: int = 0

    @property
    def promise_broken(self) -> bool:
        return self.collisions_under_promise > 0 or (self.lowest_margin_under_promise_m or 0) < 0
