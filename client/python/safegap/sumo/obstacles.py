"""What each vehicle stays behind beside its lead: stop lines, and vehicles in other lanes."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from safegap.obstacles import ObstacleColumns
from safegap.sumo.vehicles import Vehicles

_SAME_PLACE_M = 1e-3
# A vehicle with this many takes on no more, which keeps it below the service's limit of 16.
_MOST = 10


class Obstacle(NamedTuple):
    id: str
    gap_m: float
    speed_mps: float
    standstill_gap_m: float = math.nan  # the config's


@dataclass
class _Tie:
    """Holds a vehicle behind another, until a time or a place on its odometer."""

    offset_m: float  # the gap, less the difference of the distances that SUMO has counted
    until_s: float
    until_m: float


class Obstacles:
    """Those of the present step. A tie is listed at every step, under the ID of the vehicle in
    front, so that its promise goes on when that one becomes the lead."""

    def __init__(self, api: Any, vehicles: Vehicles) -> None:
        self._api = api
        self._vehicles = vehicles
        self._ties: dict[tuple[str, str], _Tie] = {}
        self._listed: dict[str, dict[str, Obstacle]] = {}

    def begin_step(self, time_s: float) -> None:
        v, self._listed = self._vehicles, {}
        for (rear, front), tie in list(self._ties.items()):
            if time_s > tie.until_s or v.odometer_m[v.rows[rear]] > tie.until_m:
                del self._ties[rear, front]
            else:
                self.add(rear, Obstacle(front, tie.offset_m + self._apart_m(rear, front),
                                        self._api.getSpeed(front)))

    def of(self, vehicle_id: str) -> dict[str, Obstacle]:
        return self._listed.get(vehicle_id, {})

    def add(self, vehicle_id: str, obstacle: Obstacle) -> None:
        """For this step alone."""
        self._listed.setdefault(vehicle_id, {})[obstacle.id] = obstacle

    def has_room(self, rear: str, front: str) -> bool:
        return len(listed := self.of(rear)) < _MOST or front in listed

    def is_behind(self, rear: str, front: str) -> bool:
        """Whether it has that vehicle already, as its lead or as an obstacle."""
        v = self._vehicles
        return (rear, front) in self._ties or v.lead_names[v.rows[rear]] == front

    def tie(self, rear: str, front: Obstacle, until_s: float = math.inf,
            until_m: float = math.inf) -> None:
        """From this step on. A tie that exists keeps its gap, and gets the new end."""
        if tie := self._ties.get((rear, front.id)):
            tie.until_s, tie.until_m = until_s, until_m
        elif not self.is_behind(rear, front.id):
            offset_m = front.gap_m - self._apart_m(rear, front.id)
            self._ties[rear, front.id] = _Tie(offset_m, until_s, until_m)
            self.add(rear, front)

    def hand_over(self, rear: str, front: str, gap_m: float) -> bool:
        """Ends a tie whose vehicle has become the lead, if its gap is the lead's."""
        listed = self.of(rear).get(front)
        if listed is None or abs(listed.gap_m - gap_m) > _SAME_PLACE_M:
            return False
        self.untie(rear, front)
        return True

    def untie(self, rear: str, front: str) -> None:
        del self._ties[rear, front], self._listed[rear][front]

    def ties(self) -> list[tuple[str, str]]:
        """Each as the vehicle behind and the one in front."""
        return list(self._ties)

    def end_ties(self, has_left: Callable[[str], bool]) -> None:
        self._ties = {(rear, front): tie for (rear, front), tie in self._ties.items()
                      if not has_left(rear) and not has_left(front)}

    def columns(self) -> ObstacleColumns | None:
        rows = self._vehicles.rows
        lines = [(rows[vehicle_id], *obstacle) for vehicle_id, listed in self._listed.items()
                 for obstacle in listed.values()]
        return ObstacleColumns(*zip(*lines)) if lines else None

    def _apart_m(self, rear: str, front: str) -> float:
        return float(self._api.getDistance(front) - self._api.getDistance(rear))
