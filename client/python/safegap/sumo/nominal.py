"""What one vehicle would do unfiltered, for a loop of your own. The bridge uses fleet_nominal."""

import math
from typing import Any

from safegap.sumo.plant import Plant

_OPEN_ROAD_M = 10_000
# SUMO's models meet a limit or a stop line in one last step, which a loop with a delay cannot. So
# these are approached gradually, from where the commands in flight will leave the vehicle.
_CRUISE_GAIN_PER_S = 0.5
_CRUISE_RESERVE_MPS = 0.2
_STOPPING_MPS2 = 1.0
_HARDEST_STOP_AT_YELLOW_MPS2 = 3.0
_SHORT_OF_LIGHT_M = 2.0
_SHORT_OF_STOP_M = 0.05


class Nominal:
    """One vehicle's own controller. It knows the road's grade; the filter does not."""

    def __init__(self, api: Any, vehicle_id: str, plant: Plant, step_s: float) -> None:
        self._api = api
        self._id = vehicle_id
        self._plant = plant
        self._step_s = step_s
        self._accel_mps2: float = api.getAccel(vehicle_id)
        self._emergency_mps2: float = api.getEmergencyDecel(vehicle_id)
        self._dawdle_mps = max(api.getImperfection(vehicle_id), 0) * self._accel_mps2 * step_s

    def command(self, speed_mps: float, last_step_from_mps: float | None, lead_id: str,
                lead_speed_mps: float, gap_beyond_min_m: float) -> float:
        """The u that it wishes. `last_step_from_mps` is None before its first step."""
        coming_mps, coming_m = self._plant.foresee(speed_mps)
        limit_mps = self._api.getAllowedSpeed(self._id)
        cruise_mps = max(limit_mps - _CRUISE_RESERVE_MPS, limit_mps / 2)
        net_mps2 = min(self._accel_mps2,
                       self._follow(speed_mps, lead_id, lead_speed_mps, gap_beyond_min_m),
                       _CRUISE_GAIN_PER_S * (cruise_mps - coming_mps),
                       self._obey_light(coming_mps, coming_m),
                       self._keep_stop(coming_mps, coming_m),
                       self._give_way(speed_mps, last_step_from_mps))
        return self._plant.command_for(max(net_mps2, -self._emergency_mps2), speed_mps)

    def _follow(self, speed_mps: float, lead_id: str, lead_mps: float, gap_m: float) -> float:
        lead = ((gap_m, lead_mps, self._api.getApparentDecel(lead_id), lead_id) if lead_id
                else (_OPEN_ROAD_M, speed_mps, self._emergency_mps2, ""))
        wished_mps: float = self._api.getFollowSpeed(self._id, speed_mps, *lead)
        net_mps2 = (wished_mps - speed_mps) / self._step_s
        return net_mps2 if wished_mps > 0 else min(net_mps2, -_STOPPING_MPS2)

    def _obey_light(self, speed_mps: float, coming_m: float) -> float:
        for _, _, distance_m, state in self._api.getNextTLS(self._id):
            if state in "ruyY":
                net_mps2 = _stop_within(distance_m - coming_m - _SHORT_OF_LIGHT_M, speed_mps)
                if state in "ru" or -net_mps2 <= _HARDEST_STOP_AT_YELLOW_MPS2:
                    return net_mps2
        return math.inf

    def _keep_stop(self, speed_mps: float, coming_m: float) -> float:
        if self._api.isStopped(self._id):
            return -_STOPPING_MPS2
        for stop in self._api.getStops(self._id, 1):
            edge = stop.lane.rpartition("_")[0]
            if (distance_m := self._api.getDrivingDistance(self._id, edge, stop.endPos)) >= 0:
                return _stop_within(distance_m - coming_m - _SHORT_OF_STOP_M, speed_mps)
        return math.inf

    def _give_way(self, speed_mps: float, from_mps: float | None) -> float:
        """Any other reason that SUMO had to brake in the last step, such as right of way.

        A set speed caps SUMO's own plan, so the plan says something only where it is the lower.
        """
        planned_mps: float = self._api.getSpeedWithoutTraCI(self._id)
        if from_mps is None or planned_mps >= min(speed_mps, from_mps) - self._dawdle_mps - 1e-6:
            return math.inf
        return (planned_mps - from_mps) / self._step_s


def _stop_within(distance_m: float, speed_mps: float) -> float:
    """The net acceleration that stops there, or infinity while it is too early to brake."""
    needed_mps2 = speed_mps**2 / (2 * max(distance_m, 0.01))
    if distance_m <= 0.01:
        return -max(needed_mps2, _STOPPING_MPS2)
    return -needed_mps2 if needed_mps2 >= _STOPPING_MPS2 else math.inf
