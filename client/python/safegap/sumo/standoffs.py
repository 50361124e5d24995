"""Finds vehicles that stand and wait for each other, and lets one of them go."""

from safegap.sumo.obstacles import Obstacles
from safegap.sumo.vehicles import STANDS_MPS, Vehicles

# A vehicle that stands waits for what is this near, beyond its standstill gap.
_WAITS_WITHIN_M = 3.0


class Standoffs:
    """SUMO puts the vehicles at a junction in the order in which they enter it, and a tie may put
    two of them the other way round."""

    def __init__(self, vehicles: Vehicles, obstacles: Obstacles) -> None:
        self._vehicles = vehicles
        self._obstacles = obstacles

    def blockers(self, vehicle_id: str) -> set[str]:
        """All that a standing vehicle waits for, through any chain of leads and obstacles."""
        found: set[str] = set()
        waiting = [vehicle_id]
        while waiting:
            fronts = self._fronts(waiting.pop()) - found
            found |= fronts
            waiting += fronts
        return found

    def resolve(self) -> None:
        """Ends each tie that closes a ring. The vehicle in front stands, and cannot start before
        the one behind has."""
        v = self._vehicles
        for rear, front in self._obstacles.ties():
            if self._stands(rear) and rear in self.blockers(front):
                self._obstacles.untie(rear, front)
                v.each[v.rows[front]].cleared.clear()  # It has lost its turn.

    def _stands(self, vehicle_id: str) -> bool:
        row = self._vehicles.rows.get(vehicle_id)
        return row is not None and self._vehicles.speed_mps.item(row) < STANDS_MPS

    def _fronts(self, vehicle_id: str) -> set[str]:
        if not self._stands(vehicle_id):
            return set()
        v, row = self._vehicles, self._vehicles.rows[vehicle_id]
        near_m = max(v.standstill_gap_m.item(row), v.min_gap_m.item(row)) + _WAITS_WITHIN_M
        fronts = {each.id for each in self._obstacles.of(vehicle_id).values()
                  if each.gap_m < near_m}
        return fronts | {v.lead_ids[row]} if v.gap_m.item(row) < near_m else fronts
