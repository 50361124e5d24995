"""What the vehicles would do without the filter: SUMO's model, and the rules of the road."""

import math
from collections.abc import Iterable
from itertools import compress
from typing import Any

import numpy as np

from safegap.sumo.fleet_plant import GRAVITY_MPS2, FleetPlant
from safegap.sumo.network import edge_of
from safegap.sumo.vehicles import Numbers, Vehicles
from safegap.v1.config_pb2 import VehicleConfig

_OPEN_ROAD_M = 10_000.0
# SUMO's models meet a limit or a stop line in one last step, which a loop with a delay cannot. So
# it approaches them gradually, from where the commands in flight will leave the vehicle.
_CRUISE_GAIN_PER_S = 0.5
_CRUISE_RESERVE_MPS = 0.2
_STOPPING_MPS2 = 1.0
# A vehicle with no delay brakes for them at this share of its type's decel, or of what its brakes
# give on the steepest descent.
_EASING_SHARE = 0.8
_LEAST_EASING_MPS2 = 0.04
_FALLING_BACK_MPS2 = 1.5
_SHORT_OF_STOP_M = 0.05
_ARRIVED_M = 0.01
_ROUNDING_MPS = 1e-6


class FleetNominal:
    """Each vehicle's own controller. It knows the road's grade; the filter does not."""

    def __init__(self, api: Any, vehicles: Vehicles, plant: FleetPlant, step_s: float) -> None:
        self._api = api
        self._vehicles = vehicles
        self._plant = plant
        self._step_s = step_s

    def columns(self, vehicle_id: str, c: VehicleConfig) -> dict[str, float]:
        """What it needs in a new vehicle's row."""
        api = self._api
        accel_mps2, decel_mps2 = api.getAccel(vehicle_id), api.getDecel(vehicle_id)
        brake_mps2 = (c.max_brake_mps2 * c.min_brake_share - c.accel_tolerance_mps2
                      - GRAVITY_MPS2 * math.sin(math.atan(c.max_grade)))
        easing_mps2 = max(_EASING_SHARE * min(decel_mps2, brake_mps2), _LEAST_EASING_MPS2)
        return dict(
            accel_mps2=accel_mps2, decel_mps2=decel_mps2,
            emergency_mps2=api.getEmergencyDecel(vehicle_id),
            dawdle_mps=max(api.getImperfection(vehicle_id), 0) * accel_mps2 * self._step_s,
            easing_mps2=easing_mps2 if self._plant.prompt else min(easing_mps2, _STOPPING_MPS2))

    def commands(self, coming_mps: Numbers, coming_m: Numbers, lines_m: dict[int, float],
                 with_stops: Iterable[str]) -> Numbers:
        """The u that each wishes, given FleetPlant.foresee, StopLines.find and who has stops."""
        v = self._vehicles
        net_mps2 = np.minimum(self._follow(), self._cruise(coming_mps, coming_m))
        np.minimum(net_mps2, v.accel_mps2, out=net_mps2)
        np.minimum(net_mps2, self._give_way(), out=net_mps2)
        np.fmin(net_mps2, np.maximum((v.falls_back_to_mps - coming_mps) / self._step_s,
                                     -_FALLING_BACK_MPS2), out=net_mps2)
        stops_m = [(row, self._next_stop_m(row)) for each in with_stops
                   if (row := v.rows.get(each)) is not None]
        for row, place_m in (*lines_m.items(), *stops_m):
            net_mps2[row] = min(net_mps2.item(row), self._stop_within(
                place_m - coming_m.item(row), coming_mps.item(row), v.easing_mps2.item(row)))
        return self._plant.command_for(np.maximum(net_mps2, -v.emergency_mps2))

    def _follow(self) -> Numbers:
        v = self._vehicles
        alone, asked = np.isnan(v.gap_m), ~v.queued
        chosen = asked.tolist()
        v.following_mps[asked] = list(map(
            self._api.getFollowSpeed, compress(v.ids, chosen), v.speed_mps[asked].tolist(),
            np.fmin(v.gap_m - v.min_gap_m, _OPEN_ROAD_M)[asked].tolist(),
            np.where(alone, v.speed_mps, v.lead_speed_mps)[asked].tolist(),
            np.where(alone, v.emergency_mps2, v.lead_decel_mps2)[asked].tolist(),
            compress(v.lead_ids, chosen)))
        net_mps2: Numbers = (v.following_mps - v.speed_mps) / self._step_s
        np.minimum(net_mps2, -_STOPPING_MPS2, out=net_mps2, where=v.following_mps <= 0)
        return net_mps2

    def _cruise(self, speed_mps: Numbers, from_m: Numbers) -> Numbers:
        v = self._vehicles
        room_m = np.maximum(v.slow_place_m - from_m - speed_mps * self._step_s, 0)
        limit_mps = np.minimum(v.limit_mps,
                               np.sqrt(v.slow_limit_mps**2 + 2 * v.easing_mps2 * room_m))
        if self._plant.prompt:
            return np.maximum((limit_mps - speed_mps) / self._step_s, -v.decel_mps2)
        cruise_mps: Numbers = np.maximum(limit_mps - _CRUISE_RESERVE_MPS, limit_mps / 2)
        return _CRUISE_GAIN_PER_S * (cruise_mps - speed_mps)

    def _give_way(self) -> Numbers:
        """Any other reason that SUMO had to brake in the last step, such as a foe in a junction.

        A set speed caps SUMO's own plan, so the plan says something only where it is the lower.
        """
        v = self._vehicles
        free_mps = np.minimum(v.speed_mps, v.planned_from_mps) - v.dawdle_mps - _ROUNDING_MPS
        planned_mps, asked = np.full(len(v), math.inf), free_mps > 0
        planned_mps[asked] = list(map(self._api.getSpeedWithoutTraCI,
                                      compress(v.ids, asked.tolist())))
        return np.where(planned_mps < free_mps, (planned_mps - v.planned_from_mps) / self._step_s,
                        math.inf)

    def _next_stop_m(self, row: int) -> float:
        api, vehicle_id = self._api, self._vehicles.ids[row]
        if api.isStopped(vehicle_id):
            return -math.inf
        for stop in api.getStops(vehicle_id, 1):
            distance_m: float = api.getDrivingDistance(vehicle_id, edge_of(stop.lane), stop.endPos)
            if distance_m >= 0:
                return self._vehicles.odometer_m.item(row) + distance_m - _SHORT_OF_STOP_M
        return math.inf

    def _stop_within(self, distance_m: float, speed_mps: float, easing_mps2: float) -> float:
        """The highest net acceleration after which it can still stop there at `easing_mps2`, or
        else the even braking that stops it there."""
        if distance_m <= _ARRIVED_M:
            return -max(speed_mps**2 / (2 * _ARRIVED_M), _STOPPING_MPS2)
        step_mps = easing_mps2 * self._step_s
        highest_mps = math.sqrt(step_mps**2 + 2 * easing_mps2 * distance_m) - step_mps
        return max((highest_mps - speed_mps) / self._step_s, -speed_mps**2 / (2 * distance_m))
