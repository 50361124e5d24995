"""The vehicles that the configs declare. SUMO's own motion knows no grade, drag, delay or lag."""

import numpy as np

from safegap.sumo.actuators import Actuators
from safegap.sumo.vehicles import Numbers, Vehicles
from safegap.v1.config_pb2 import INTEGRATOR_CONTINUOUS, VehicleConfig

GRAVITY_MPS2 = 9.81
_FINE_SUBSTEPS = 10
# A gust of accel_tolerance_mps2 turns about after this long.
_GUST_S = 3


class FleetPlant:
    """The actuators, resistances and gusts of all vehicles, in steps of `control_period_s`.

    `config` gives what they have in common, and their table the rest.
    """

    def __init__(self, config: VehicleConfig, vehicles: Vehicles) -> None:
        self._vehicles = vehicles
        self._actuators = Actuators(config, vehicles)
        self._step_s: float = config.control_period_s
        self._gust_mps2: float = config.accel_tolerance_mps2
        self._steps = 0
        self.feels_road = not config.net_acceleration
        self.continuous: bool = config.integrator == INTEGRATOR_CONTINUOUS
        self.prompt = self._actuators.prompt

    def start(self, row: int, slope_rad: float) -> None:
        """A new vehicle has been holding its speed."""
        v = self._vehicles
        v.road_mps2[row] = self._road_at(np.array(slope_rad))[row]
        self._actuators.settle(row, self.command_for(np.zeros(len(v)))[row])

    def command_for(self, net_accel_mps2: Numbers) -> Numbers:
        """The u, within the limits, that gives this net acceleration on the present road."""
        if self.feels_road:
            net_accel_mps2 = net_accel_mps2 + self._resistance(self._vehicles.speed_mps)
        return self._actuators.command_for(net_accel_mps2)

    def foresee(self) -> tuple[Numbers, Numbers]:
        """About the speed, and the odometer, once the commands in flight have acted."""
        v = self._vehicles
        if self.prompt:
            return v.speed_mps, v.odometer_m
        outputs, durations_s = self._actuators.pending()
        accels = self._actuators.deliver(outputs, v.speed_mps) - self._resistance(v.speed_mps)
        speeds_mps = np.cumsum(np.vstack((v.speed_mps, accels * durations_s)), axis=0)
        speeds_mps -= np.minimum.accumulate(np.minimum(speeds_mps, 0))  # It never rolls back.
        covered_m = ((speeds_mps[1:] + speeds_mps[:-1]) * durations_s).sum(axis=0) / 2
        return speeds_mps[-1], v.odometer_m + covered_m

    def feel(self, slope_rad: Numbers) -> int:
        """Sets the road for the next step. Returns how many kinks had to be rounded.

        A lane is a polyline, whose slope may change faster than the config allows any road to.
        """
        v = self._vehicles
        reach = v.disturbance_rate_bound_mps2 / v.time_headway_s * self._step_s
        change = self._road_at(slope_rad) - v.road_mps2
        v.road_mps2 += np.minimum(np.maximum(change, -reach), reach)
        return int(np.count_nonzero(abs(change) > reach))

    def step(self, command_mps2: Numbers) -> None:
        """Takes the commands, and moves the speeds and odometers on by one step."""
        v = self._vehicles
        acting_mps2 = self._actuators.send(command_mps2)
        self._steps += 1
        if self.continuous:
            self._integrate(acting_mps2)
        else:
            accel = self._net_accel(self._actuators.advance(acting_mps2, self._step_s), v.speed_mps)
            np.maximum(v.speed_mps + accel * self._step_s, 0.0, out=v.speed_mps)
            np.multiply(v.speed_mps, self._step_s, out=v.distance_m)
        v.odometer_m += v.distance_m

    def _integrate(self, acting_mps2: Numbers) -> None:
        speed_mps, distance_m = self._vehicles.speed_mps, self._vehicles.distance_m
        substeps = _FINE_SUBSTEPS if self._actuators.vary else 1
        step_s = self._step_s / substeps
        distance_m[:] = 0.0
        for _ in range(substeps):
            output = self._actuators.advance(acting_mps2, step_s)
            midway_mps = np.maximum(speed_mps + self._net_accel(output, speed_mps) * step_s / 2, 0)
            accel = self._net_accel(output, midway_mps)
            next_mps = speed_mps + accel * step_s
            moving_s = np.divide(speed_mps, -accel, np.full(len(accel), step_s), where=next_mps < 0)
            distance_m += (speed_mps + accel * moving_s / 2) * moving_s
            np.maximum(next_mps, 0.0, out=speed_mps)

    def _net_accel(self, output_mps2: Numbers, speed_mps: Numbers) -> Numbers:
        accel = self._actuators.deliver(output_mps2, speed_mps)
        if self.feels_road:
            accel = accel - self._resistance(speed_mps)
        if self._gust_mps2:
            gusts = int(self._steps * self._step_s / _GUST_S)
            accel = accel + (-self._gust_mps2 if gusts % 2 else self._gust_mps2)
        return accel

    def _resistance(self, speed_mps: Numbers) -> Numbers:
        return self._vehicles.road_mps2 + self._vehicles.drag_per_m * speed_mps**2

    def _road_at(self, slope_rad: Numbers) -> Numbers:
        road: Numbers = np.sin(slope_rad) + self._vehicles.rolling_resistance * np.cos(slope_rad)
        return GRAVITY_MPS2 * road
