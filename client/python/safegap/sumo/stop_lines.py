"""Where each vehicle must stop: at a light, at the end of its lane, or to give way."""

import math
from itertools import count
from typing import Any

from safegap.sumo.merges import Merges
from safegap.sumo.network import ALLWAY_STOP, SHORT_OF_LINE_M, STOP, ZIPPER, Link, Network
from safegap.sumo.obstacles import Obstacle, Obstacles
from safegap.sumo.vehicles import STANDS_MPS, Numbers, Vehicle, Vehicles

# SUMO's letters for the state of a link. At any other, a vehicle gives way.
_GO, _RED, _YELLOW = "MGO", "ru", "yY"

_STANDSTILL_GAP_M = 0.5
_HARDEST_STOP_AT_YELLOW_MPS2 = 3.0
# A vehicle that gives way decides this near the line, much as SUMO's do.
_DECIDES_WITHIN_M = 6.5
_ZIPS_WITHIN_M = 100.0
# A line counts within this distance, plus the way to stop at this share of `easing_mps2`.
_NEAR_M = 10.0
_EARLY_SHARE = 0.5
_SAME_PLACE_M = 1e-3


class StopLines:
    """With `obstacles`, a red light or a lane's end is listed there. With `merges`, a vehicle that
    gives way goes on only when it can join the other stream."""

    def __init__(self, sumo: Any, network: Network, vehicles: Vehicles,
                 obstacles: Obstacles | None, merges: Merges | None) -> None:
        self._api = sumo.vehicle
        self._lights = sumo.trafficlight
        self._network = network
        self._vehicles = vehicles
        self._obstacles = obstacles
        self._merges = merges
        self._states: dict[str, str] = {}
        self._lines: dict[str, tuple[float, str]] = {}  # each vehicle's last: its place and ID
        self._serials = count(1)

    def find(self, time_s: float, coming_mps: Numbers, coming_m: Numbers) -> dict[int, float]:
        """For each row that must stop, the place on its odometer at which it should.

        The arguments are the speeds and odometers once the commands in flight have acted.
        """
        v = self._vehicles
        places_m: dict[int, float] = {}
        self._states.clear()
        last_lines, self._lines = self._lines, {}
        horizon_m = coming_m + _NEAR_M + coming_mps * (
            v.time_headway_s + coming_mps / (2 * _EARLY_SHARE * v.easing_mps2))
        for row in (v.first_gate_m < horizon_m).nonzero()[0].tolist():
            each, speed_mps, from_m = v.each[row], coming_mps.item(row), coming_m.item(row)
            for gate in each.way.gates:
                line_m = each.lane_start_m + gate.distance_m
                if line_m > horizon_m.item(row) or (not gate.link and self._has_stop_ahead(row)):
                    break
                room_m = line_m - SHORT_OF_LINE_M - from_m
                state = self._state(each, gate.link)
                if gate.link and state in _YELLOW and (
                        speed_mps**2 <= 2 * _HARDEST_STOP_AT_YELLOW_MPS2 * max(room_m, 0)):
                    each.stops_for, state = gate.link, _RED[0]
                if state in _RED:
                    # It leaves the end of its lane free only as far as plain braking allows.
                    spare_m = max(room_m - speed_mps**2 / (2 * v.decel_mps2.item(row)), 0)
                    places_m.setdefault(row, line_m - min(gate.short_m, SHORT_OF_LINE_M + spare_m))
                    self._list(row, line_m, last_lines.get(each.id))
                    break
                if state in _GO or state in _YELLOW or row in places_m or gate.link is None:
                    continue
                within_m = _ZIPS_WITHIN_M if state == ZIPPER else _DECIDES_WITHIN_M
                if line_m - from_m < within_m and self._may_enter(row, gate.link, state, time_s):
                    each.cleared.add(gate.link)
                else:
                    places_m[row] = line_m - gate.short_m
        return places_m

    def _state(self, each: Vehicle, link: Link | None) -> str:
        """SUMO's letter, as it counts for that vehicle."""
        if link is None:
            return _RED[0]
        state = link.state
        if link.light:
            if link.light not in self._states:
                self._states[link.light] = self._lights.getRedYellowGreenState(link.light)
            state = self._states[link.light][link.light_index]
        if state in _RED or (state in _YELLOW and link is each.stops_for):
            each.cleared.discard(link)
            return _RED[0]
        if link is each.stops_for:
            each.stops_for = None
        return _GO[0] if link in each.cleared and state not in _YELLOW else state

    def _has_stop_ahead(self, row: int) -> bool:
        """A scheduled stop may be at the very end of a lane, so it comes before that end."""
        v = self._vehicles
        return any(v.distance_m_to(row, stop.lane) < math.inf
                   for stop in self._api.getStops(v.ids[row], 1))

    def _may_enter(self, row: int, link: Link, state: str, time_s: float) -> bool:
        if state in (STOP, ALLWAY_STOP) and self._vehicles.speed_mps[row] >= STANDS_MPS:
            return False
        if state != ZIPPER and not self._network.is_open(link, state):
            return False
        if self._merges is None or self._gives_way_within(self._vehicles.each[row], link):
            return True
        return self._merges.join(row, link.target, time_s, state != ZIPPER, self._is_held)

    @staticmethod
    def _gives_way_within(each: Vehicle, link: Link) -> bool:
        """At a second line in the junction, as for a left turn. It joins the other stream there."""
        return any(gate.link and gate.link.lane == link.next_lane != link.target
                   for gate in each.way.gates)

    def _is_held(self, each: Vehicle, before_m: float) -> bool:
        return any(self._state(each, gate.link) not in _GO + _YELLOW
                   for gate in each.way.gates if gate.distance_m <= before_m)

    def _list(self, row: int, line_m: float, last: tuple[float, str] | None) -> None:
        if self._obstacles is None:
            return
        v = self._vehicles
        if last is None or not math.isclose(last[0], line_m, abs_tol=_SAME_PLACE_M):
            last = line_m, f"stop line {next(self._serials)}"  # No ID of SUMO's has a space.
            v.has_unproven_line[row] = True
        self._lines[v.ids[row]] = last
        self._obstacles.add(v.ids[row], Obstacle(last[1], last[0] - v.odometer_m.item(row), 0.0,
                                                 _STANDSTILL_GAP_M))
