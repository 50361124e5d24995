"""Who wishes to change lane, by SUMO's model, and whom each would come between."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from safegap.sumo.network import beside
from safegap.sumo.obstacles import Obstacle
from safegap.sumo.previews import Trial
from safegap.sumo.vehicles import Vehicles

# SUMO changes lane only when told to, and then only if its own checks of the gaps pass.
_WHEN_TOLD = 0b11_00_00_00_00
# Bits of SUMO's lane-change state.
_STAY = 1 << 0
_TOWARD = {1: 1 << 1, -1: 1 << 2}
_STRATEGIC, _COOPERATIVE = 1 << 3, 1 << 4
_REASONS = _STRATEGIC, _COOPERATIVE, 1 << 5, 1 << 6  # in the order of the mode's pairs of bits
_TOLD = 1 << 7
_BLOCKED = 0b111111 << 9 | 1 << 28
_UNKNOWN = 1 << 30
# Bits of the mode of getNeighbors.
_ON_SIDE = {1: 0, -1: 1}
_AHEAD = 2

# A vehicle that must change lane may ask this many followers for room.
_FOLLOWERS_ASKED = 4
_FOLLOWERS_APART_M = 200.0


@dataclass
class Wish:
    row: int
    side: int
    target: str
    needed: bool  # to follow its route
    blocked: bool  # by SUMO's own checks
    left_m: float  # of its lane
    # The vehicle behind its new lead, and each filtered follower behind the vehicle, nearest first.
    ahead: list[Trial] = field(default_factory=list)
    behind: list[Trial] = field(default_factory=list)
    neighbours: list[str] = field(default_factory=list)

    def trials(self) -> list[Trial]:
        """What the change itself asks. A follower that is not filtered is SUMO's to check."""
        return self.ahead + [t for t in self.behind[:1] if t.vehicle_id in self.neighbours]


class LaneWishes:
    def __init__(self, api: Any, vehicles: Vehicles, step_s: float) -> None:
        self._api = api
        self._vehicles = vehicles
        self._step_s = step_s
        self._reasons: dict[str, int] = {}  # for which each vehicle's own mode let it change

    def take_over(self, vehicle_id: str) -> None:
        """From now on it only wishes."""
        self._reasons.setdefault(vehicle_id, 0)
        if (mode := self._api.getLaneChangeMode(vehicle_id)) != _WHEN_TOLD:
            self._reasons[vehicle_id] = sum(reason for pair, reason in enumerate(_REASONS)
                                            if mode >> 2 * pair & 0b11)
            self._api.setLaneChangeMode(vehicle_id, _WHEN_TOLD)

    def forget(self, vehicle_id: str) -> None:
        self._reasons.pop(vehicle_id, None)

    def of(self, rows: Iterable[int], time_s: float) -> list[Wish]:
        """Those that SUMO would carry out, and those that are needed though it would not."""
        state_of, each, wishes = self._api.getLaneChangeState, self._vehicles.each, []
        for row in rows:
            for side in each[row].way.sides:
                # The model's own wish, and what became of it under the mode and the gaps.
                own, outcome = state_of(each[row].id, side)
                if own & _TOWARD[side] and not own & _STAY and (
                        wish := self._wish(row, side, own, outcome, time_s)):
                    wishes.append(wish)
                    break
        return wishes

    def to_move_over(self, row: int, side: int, time_s: float) -> Wish | None:
        """As a favour, if the vehicle's own route does not hold it in its lane."""
        each = self._vehicles.each[row]
        if side not in each.way.sides:
            return None
        own, outcome = self._api.getLaneChangeState(each.id, side)
        if own & (_STRATEGIC | _UNKNOWN):
            return None
        return self._wish(row, side, _COOPERATIVE, outcome, time_s)

    def _wish(self, row: int, side: int, reasons: int, outcome: int, time_s: float) -> Wish | None:
        v, each = self._vehicles, self._vehicles.each[row]
        left_m = each.lane_start_m + each.way.lane_length_m - v.odometer_m.item(row)
        step_m = (v.speed_mps.item(row) + v.max_accel_mps2.item(row) * self._step_s) * self._step_s
        # The state is of the last step and the change is in the next, so both need the same lane.
        leaves = left_m < step_m and each.way.reach_m > each.way.lane_length_m
        blocked = bool(outcome & _BLOCKED) or leaves or each.entered_s == time_s
        needed = bool(reasons & _STRATEGIC)
        if (blocked and not needed) or not reasons & self._reasons[each.id]:
            return None
        if outcome & _TOLD or self._api.getLaneChangeMode(each.id) != _WHEN_TOLD:
            return None  # The caller steers it.
        wish = Wish(row, side, beside(v.lanes[row], side), needed, blocked, left_m)
        self._look_around(wish)
        return wish

    def _look_around(self, wish: Wish) -> None:
        api, v = self._api, self._vehicles
        vehicle_id, speed_mps = v.ids[wish.row], v.speed_mps.item(wish.row)
        # SUMO's gaps leave out the minGap of the vehicle behind.
        for lead, gap_m in api.getNeighbors(vehicle_id, _ON_SIDE[wish.side] | _AHEAD)[:1]:
            wish.neighbours.append(lead)
            front = Obstacle(lead, gap_m + v.min_gap_m.item(wish.row), api.getSpeed(lead))
            wish.ahead.append(Trial(vehicle_id, front))
        for follower, gap_m in api.getNeighbors(vehicle_id, _ON_SIDE[wish.side])[:1]:
            wish.neighbours.append(follower)
            # SUMO's gap can be wrong for a follower that is alongside, so its way comes first.
            gap_m += api.getMinGap(follower)
            back_m = api.getLanePosition(vehicle_id) - v.each[wish.row].length_m
            for _ in range(_FOLLOWERS_ASKED if wish.needed else 1):
                if (row := v.rows.get(follower)) is not None:
                    if (to_lane_m := v.distance_m_to(row, wish.target)) < math.inf:
                        gap_m = to_lane_m + back_m
                    if gap_m < math.inf:
                        wish.behind.append(Trial(follower, Obstacle(vehicle_id, gap_m, speed_mps)))
                follower, gap_m = api.getFollower(follower, _FOLLOWERS_APART_M)[0], math.inf
                if follower in ("", vehicle_id):
                    break
