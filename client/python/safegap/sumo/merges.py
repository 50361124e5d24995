"""Lets a vehicle into a lane that others enter at the same junction."""

from collections.abc import Callable

from safegap.sumo.network import is_in_junction
from safegap.sumo.obstacles import Obstacle, Obstacles
from safegap.sumo.previews import Previews, Trial
from safegap.sumo.standoffs import Standoffs
from safegap.sumo.vehicles import Vehicle, Vehicles

_IsHeld = Callable[[Vehicle, float], bool]

_RIVALS_WITHIN_M = 250.0


class Merges:
    """Both streams are laid on one line, by their distances to the lane that they share."""

    def __init__(self, vehicles: Vehicles, obstacles: Obstacles, previews: Previews,
                 standoffs: Standoffs) -> None:
        self._vehicles = vehicles
        self._obstacles = obstacles
        self._previews = previews
        self._standoffs = standoffs

    def join(self, row: int, lane: str, time_s: float, at_line: bool, is_held: _IsHeld) -> bool:
        """Puts the vehicle between two of the other stream, if that is guaranteed for both.

        With `at_line` it is about to enter the junction. `is_held` says whether a vehicle must stop
        before a distance along its way.
        """
        v = self._vehicles
        _, source = v.each[row].way.entries[lane]
        order = sorted(
            (v.distance_m_to(other, lane), other) for other, each in enumerate(v.each)
            if (entry := each.way.entries.get(lane))
            and (other == row or (entry[1] != source and not is_held(each, entry[0])
                                  and not self._comes_later(other, row, at_line, is_held))))
        place = [other for _, other in order].index(row)
        # SUMO lets whoever is in the junction first go first, so the order must be that one too.
        if any(self._is_entering(other, lane) for _, other in order[place + 1:]) or (
                at_line and not all(self._is_entering(other, lane) for _, other in order[:place])):
            return False
        near = order[max(place - 1, 0):place + 2]
        trials = [Trial(v.ids[rear], Obstacle(v.ids[front], gap_m, v.speed_mps.item(front)))
                  for (front_m, front), (rear_m, rear) in zip(near, near[1:])
                  if (gap_m := rear_m - front_m - v.each[front].length_m) < _RIVALS_WITHIN_M]
        braking_mps2 = self._previews.braking(trials, time_s)
        if any(braking_mps2[t] > v.decel_mps2[v.rows[t.vehicle_id]] for t in trials):
            return False
        for trial in trials:
            rear = v.rows[trial.vehicle_id]
            self._obstacles.tie(trial.vehicle_id, trial.front,
                                until_m=v.odometer_m.item(rear) + v.distance_m_to(rear, lane))
        return True

    def _comes_later(self, rival: int, row: int, at_line: bool, is_held: _IsHeld) -> bool:
        """Whether a rival waits for that vehicle, or queues behind one that is held at its line."""
        v = self._vehicles
        blockers = [v.rows[i] for i in self._standoffs.blockers(v.ids[rival]) if i in v.rows]
        return row in blockers or (at_line and any(
            is_held(v.each[other], v.each[other].way.lane_length_m)
            for other in blockers if v.lanes[other] == v.lanes[rival]))

    def _is_entering(self, row: int, lane: str) -> bool:
        """Whether it is on the last stretch of the junction before that lane."""
        v = self._vehicles
        return is_in_junction(v.lanes[row]) and v.lanes[row] == v.each[row].way.entries[lane][1]
