"""Makes SUMO move each vehicle as the plant does."""

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from safegap.sumo.errors import BridgeError
from safegap.sumo.fleet_plant import FleetPlant
from safegap.sumo.step_method import check_step
from safegap.sumo.vehicles import Numbers, Vehicles
from safegap.v1.config_pb2 import VehicleConfig

# SUMO's checks of safe speed, acceleration and deceleration are off, so a set speed is taken as it
# is. Right of way and red lights still count in the speed that its model wishes.
_SPEED_MODE = 0b11000
_ROUNDING_MPS = 1e-6
_ROUNDING_M = 1e-6
_EXACT_MPS = 1e-9


class Motion:
    def __init__(self, api: Any, vehicles: Vehicles, plant: FleetPlant,
                 config: VehicleConfig) -> None:
        self._api = api
        self._vehicles = vehicles
        self._plant = plant
        self._step_s: float = config.control_period_s
        self._max_grade: float = config.max_grade
        self._start_speeds_mps: dict[str, float] = {}

    def take_over(self, vehicle_id: str) -> None:
        self._api.setSpeedMode(vehicle_id, _SPEED_MODE)
        self.act_every_step([vehicle_id])

    def act_every_step(self, vehicle_ids: Sequence[str]) -> None:
        """Between action steps SUMO neither plans for a vehicle nor changes its lane."""
        for vehicle_id in vehicle_ids:
            if self._api.getActionStepLength(vehicle_id) > self._step_s:
                self._api.setActionStepLength(vehicle_id, self._step_s)

    def read(self) -> tuple[list[str], list[str]]:
        """Holds SUMO's last step against the plant's. Returns the vehicles whose speed is not the
        one that was set, and those of the rest that have not covered the plant's distance."""
        v = self._vehicles
        speed_mps = np.fromiter(map(self._api.getSpeed, v.ids), float, len(v))
        counted_m = np.fromiter(map(self._api.getDistance, v.ids), float, len(v))
        overridden = abs(speed_mps - v.speed_mps) > _ROUNDING_MPS
        excess_m = counted_m - v.counted_m
        v.speed_mps[:], v.counted_m[:] = speed_mps, counted_m
        moved = ((abs(excess_m) > _ROUNDING_M) & ~overridden).nonzero()[0].tolist()
        for row in moved:
            check_step(v.ids[row], v.distance_m[row] + excess_m[row], v.planned_from_mps[row],
                       speed_mps[row], self._step_s, self._plant.continuous)
        return [v.ids[row] for row in overridden.nonzero()[0]], [v.ids[row] for row in moved]

    def start_counting(self, new_rows: list[int]) -> None:
        """Once the new vehicles are in their places."""
        for row in new_rows:
            self._vehicles.counted_m[row] = self._api.getDistance(self._vehicles.ids[row])

    def read_road(self, new_rows: list[int]) -> int:
        """Starts the plant of each new vehicle, and returns how many grades had to be rounded."""
        v = self._vehicles
        if not self._plant.feels_road:
            for row in new_rows:
                self._plant.start(row, 0.0)
            return 0
        slope_rad = np.radians(list(map(self._api.getSlope, v.ids)))
        grades = np.tan(slope_rad)
        if abs(grades[steepest := abs(grades).argmax()]) > self._max_grade:
            raise BridgeError(f"vehicle {v.ids[steepest]!r} meets a grade of "
                              f"{grades[steepest]:.4f} on lane {v.lanes[steepest]!r}, but "
                              f"max_grade is {self._max_grade:g}")
        for row in new_rows:
            self._plant.start(row, slope_rad[row])
        return self._plant.feel(slope_rad)

    def drive(self, command_mps2: Numbers) -> None:
        """Steps the plant, and sets the speeds at which SUMO's next step ends."""
        v = self._vehicles
        v.planned_from_mps[:] = start_mps = v.speed_mps.copy()
        self._plant.step(command_mps2)
        changed, set_speed = v.speed_mps != v.set_mps, self._api.setSpeed
        for vehicle_id, speed_mps in zip(compress(v.ids, changed.tolist()),
                                         v.speed_mps[changed].tolist()):
            set_speed(vehicle_id, speed_mps)
        v.set_mps[:] = v.speed_mps
        if self._plant.continuous:
            # A ballistic step covers the mean of the two speeds. Where the vehicle stops within it,
            # or its acceleration varies, SUMO needs another first speed to cover the same distance.
            # It takes none below 0, so a start from rest is at an even acceleration at the least.
            excess_m = np.maximum(v.speed_mps * self._step_s / 2 - v.distance_m, 0.0)
            v.distance_m += excess_m
            v.odometer_m += excess_m
            v.planned_from_mps[:] = np.maximum(2 * v.distance_m / self._step_s - v.speed_mps, 0.0)
            rows = (abs(v.planned_from_mps - start_mps) > _EXACT_MPS).nonzero()[0].tolist()
            self._start_speeds_mps = {v.ids[row]: v.planned_from_mps.item(row) for row in rows}
        v.counted_m += v.distance_m

    def before_step(self) -> None:
        """Sets the first speeds at the last moment, so that the caller reads true ones."""
        if self._start_speeds_mps:
            for vehicle_id in self._start_speeds_mps.keys() & self._api.getIDList():
                self._api.setPreviousSpeed(vehicle_id, self._start_speeds_mps[vehicle_id])
            self._start_speeds_mps.clear()
