"""Holds the service to its promises, with SUMO's own gaps and speeds."""

import math
from collections.abc import Callable

import numpy as np

from safegap.sumo.report import FOLLOWING_GAP_M, MOVING_MPS, STALL_S, Report
from safegap.sumo.vehicles import STANDS_MPS, Flags, Numbers, Vehicles


def _lowest(known: float | None, values: Numbers, among: Flags) -> float | None:
    """NaN is no value."""
    lowest = float(np.fmin.reduce(values, where=among, initial=math.inf))
    return lowest if lowest < (math.inf if known is None else known) else known


def _mean(known: float | None, count: int, added: int, total: float) -> float:
    """`count` includes those `added`, whose sum is `total`."""
    return (known or 0) + (total - added * (known or 0)) / count


class FleetAudit:
    """Builds a Report. Of the service's answers it sees `guaranteed` alone."""

    def __init__(self, vehicles: Vehicles) -> None:
        self.report = Report()
        self._vehicles = vehicles
        self._following_samples = 0
        self._stalled: set[str] = set()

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

    def note_stalls(self, waiting_time_s: Callable[[str], float]) -> None:
        """Takes SUMO's count of the time for which a vehicle has stood."""
        v = self._vehicles
        self._stalled.update(v.ids[row] for row in (v.speed_mps < STANDS_MPS).nonzero()[0].tolist()
                             if waiting_time_s(v.ids[row]) >= STALL_S)
        self.report.stalled = len(self._stalled)

    def arrival(self, travel_time_s: float) -> None:
        r = self.report
        r.arrived += 1
        r.mean_travel_time_s = _mean(r.mean_travel_time_s, r.arrived, 1, travel_time_s)

    def end_all_promises(self) -> None:
        self._vehicles.promised[:] = self._vehicles.guaranteed[:] = False
