"""Holds the service to its promises, with SUMO's own gaps and speeds."""

import math
from dataclasses import dataclass

import numpy as np

from safegap.sumo.vehicles import Flags, Numbers, Vehicles

FOLLOWING_GAP_M = 150
MOVING_MPS = 5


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

    @property
    def promise_broken(self) -> bool:
        return self.collisions_under_promise > 0 or (self.lowest_margin_under_promise_m or 0) < 0


def _lowest(known: float | None, values: Numbers, among: Flags) -> float | None:
    """NaN is no value."""
    lowest = float(np.fmin.reduce(values, where=among, initial=math.inf))
    return lowest if lowest < (math.inf if known is None else known) else known


def _mean(known: float | None, count: int, added: int, total: float) -> float:
    """`count` includes those `added`, whose sum is `total`."""
    return (known or 0) + (total - added * (known or 0)) / count


class Audit:
    """Builds a Report. Of the service's answers it sees `guaranteed` alone."""

    def __init__(self, vehicles: Vehicles) -> None:
        self.report = Report()
        self._vehicles = vehicles
        self._following_samples = 0

    def sample(self, guaranteed: Flags) -> None:
        """Takes the state of every vehicle, and the answers to it."""
        r, v = self.report, self._vehicles
        margin_m = v.gap_m - v.standstill_gap_m - v.time_headway_s * v.speed_mps
        has_lead = ~np.isnan(margin_m)
        v.guaranteed[:] = guaranteed
        promises = guaranteed & has_lead
        v.promised |= promises
        v.once_safe |= margin_m >= 0
        v.has_unproven_line &= ~guaranteed
        r.samples_with_lead += int(np.count_nonzero(has_lead))
        r.samples_guaranteed += int(np.count_nonzero(promises))
        r.samples_below_zero += int(np.count_nonzero(margin_m < 0))
        r.promises_withdrawn += int(np.count_nonzero(
            v.promised & ~(guaranteed | v.has_unproven_line)))
        r.lowest_margin_m = _lowest(r.lowest_margin_m, margin_m, has_lead)
        r.lowest_margin_once_safe_m = _lowest(r.lowest_margin_once_safe_m, margin_m, v.once_safe)
        r.lowest_margin_under_promise_m = _lowest(r.lowest_margin_under_promise_m, margin_m,
                                                  v.promised)
        gaps_m = v.gap_m[(v.speed_mps > MOVING_MPS) & (v.gap_m <= FOLLOWING_GAP_M)]
        if len(gaps_m):
            self._following_samples += len(gaps_m)
            r.mean_gap_m = _mean(r.mean_gap_m, self._following_samples, len(gaps_m),
                                 float(gaps_m.sum()))

    def new_lead(self, row: int, was_obstacle: bool) -> None:
        """The lead is another, or counts as one. An obstacle brings the latest promise with it."""
        v = self._vehicles
        v.promised[row] = was_obstacle and v.guaranteed[row]
        v.once_safe[row] = False

    def collision(self, vehicle_id: str, victim_id: str) -> None:
        v, row = self._vehicles, self._vehicles.rows.get(vehicle_id)
        self.report.collisions += 1
        if row is not None and v.promised[row] and v.lead_ids[row] == victim_id:
            self.report.collisions_under_promise += 1

    def arrival(self, travel_time_s: float) -> None:
        r = self.report
        r.arrived += 1
        r.mean_travel_time_s = _mean(r.mean_travel_time_s, r.arrived, 1, travel_time_s)

    def end_all_promises(self) -> None:
        self._vehicles.promised[:] = self._vehicles.guaranteed[:] = False
