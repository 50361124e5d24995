"""Lets a vehicle change lane when previews show that no promise is broken, and makes room."""

import math
from itertools import takewhile
from typing import Any

import numpy as np

from safegap.sumo.lane_wishes import LaneWishes, Wish
from safegap.sumo.network import index_of
from safegap.sumo.obstacles import Obstacles
from safegap.sumo.previews import Previews, Trial
from safegap.sumo.report import Report
from safegap.sumo.vehicles import Vehicles

# The most braking that is asked for a change that is not needed, or to make room.
_GENTLE_MPS2 = 2.0
# A vehicle that is too near to make room falls back at this speed, if the other does not creep.
_FALLS_BACK_AT_MPS = 5.0
_CREEPS_MPS = 1.0
_ROUNDING_S = 1e-6


class LaneChanges:
    """In the step of a change, the vehicle and its new follower list their new leads as obstacles.

    `review_s` is the longest time between two reviews.
    """

    def __init__(self, sumo: Any, vehicles: Vehicles, obstacles: Obstacles, previews: Previews,
                 report: Report, review_s: float) -> None:
        self._api = sumo.vehicle
        self._vehicles = vehicles
        self._obstacles = obstacles
        self._previews = previews
        self._report = report
        self._review_s = review_s
        step_s: float = sumo.simulation.getDeltaT()
        self._duration_s = step_s + float(sumo.simulation.getOption("lanechange.duration"))
        self.wishes = LaneWishes(sumo.vehicle, vehicles, step_s)
        self._merging: list[str] = []

    def review(self, time_s: float, everyone: bool) -> None:
        """Unless `everyone`, only of those that had to change at the last review."""
        v = self._vehicles
        rows = range(len(v)) if everyone else [v.rows[i] for i in self._merging if i in v.rows]
        wishes = sorted(self.wishes.of(rows, time_s), key=lambda w: (not w.needed, w.left_m))
        merging = [wish for wish in wishes if wish.needed]
        self._merging = [v.ids[wish.row] for wish in merging]
        wishes += self._favours(merging, {wish.row for wish in wishes}, time_s)
        braking = self._previews.braking(
            [t for wish in wishes if not wish.blocked for t in wish.trials()]
            + [t for wish in merging for trials in (wish.ahead, wish.behind)
               for t in takewhile(lambda trial: not self._is_tied(trial), trials)], time_s)
        v.falls_back_to_mps[:] = math.nan
        # Two changes in one step must not meet in a lane, or move each other's neighbours.
        taken: set[str] = set()
        helping: set[str] = set()
        for wish in wishes:
            involved = {wish.target, v.ids[wish.row], *wish.neighbours}
            if not wish.blocked and taken.isdisjoint(involved) and self._may(wish, braking):
                taken |= involved
                for trial in wish.trials():
                    self._tie(trial, time_s + self._duration_s)
                self._api.changeLane(v.ids[wish.row], index_of(wish.target), 0.0)
                self._report.lane_changes_allowed += 1
            elif wish.needed:
                self._make_room(wish.ahead, braking, time_s)
                # As in a zip, a follower lets in one vehicle beside the one that is next to it.
                free = wish.behind[:1] + [t for t in wish.behind[1:] if t.vehicle_id not in helping]
                helping.add(self._make_room(free, braking, time_s))

    def _favours(self, merging: list[Wish], busy: set[int], time_s: float) -> list[Wish]:
        """The followers of those that must change, where they can move over."""
        asked = dict.fromkeys((self._vehicles.rows[trial.vehicle_id], wish.side)
                              for wish in merging for trial in wish.behind)
        return [wish for row, side in asked
                if row not in busy and (wish := self.wishes.to_move_over(row, side, time_s))]

    def _may(self, wish: Wish, braking_mps2: dict[Trial, float]) -> bool:
        v = self._vehicles
        return all(braking_mps2[trial] <= (v.decel_mps2[v.rows[trial.vehicle_id]] if wish.needed
                                           else _GENTLE_MPS2) for trial in wish.trials())

    def _make_room(self, trials: list[Trial], braking_mps2: dict[Trial, float],
                   time_s: float) -> str:
        """The first that can do so gently stays behind the vehicle in front. One that is too near
        for that falls back. Returns which did, if any."""
        v = self._vehicles
        for trial in trials:
            if self._is_tied(trial) or braking_mps2.get(trial, math.inf) <= _GENTLE_MPS2:
                self._tie(trial, time_s + self._review_s)
                return trial.vehicle_id
            if trial.front.speed_mps > _CREEPS_MPS:
                row = v.rows[trial.vehicle_id]
                slower_mps = max(trial.front.speed_mps - _FALLS_BACK_AT_MPS, 0.0)
                v.falls_back_to_mps[row] = np.fmin(v.falls_back_to_mps[row], slower_mps)
                return trial.vehicle_id
        return ""

    def _tie(self, trial: Trial, until_s: float) -> None:
        self._obstacles.tie(trial.vehicle_id, trial.front, until_s=until_s + _ROUNDING_S)

    def _is_tied(self, trial: Trial) -> bool:
        return self._obstacles.is_behind(trial.vehicle_id, trial.front.id)
