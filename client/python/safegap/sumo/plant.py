"""The bridge's plant for one vehicle, for a loop of your own."""

import numpy as np

from safegap.sumo import actuators
from safegap.sumo.fleet_plant import GRAVITY_MPS2, FleetPlant
from safegap.sumo.vehicles import Vehicle, Vehicles
from safegap.v1.config_pb2 import INTEGRATOR_CONTINUOUS, VehicleConfig

__all__ = ["GRAVITY_MPS2", "Plant", "delay_steps"]


def delay_steps(config: VehicleConfig) -> int:
    """The delay in whole steps, or the nearest number of them."""
    steps = actuators.delay_steps(config)
    return round(config.delay_s / config.control_period_s) if steps is None else steps


class Plant:
    """`config` is the one in force. The vehicle has been holding its speed."""

    def __init__(self, config: VehicleConfig, speed_mps: float, slope_rad: float) -> None:
        own = VehicleConfig(integrator=INTEGRATOR_CONTINUOUS)
        own.MergeFrom(config)
        own.delay_s, own.delay_tolerance_s = delay_steps(own) * own.control_period_s, 0
        self._table = Vehicles(delay_steps(own))
        self._table.add(Vehicle("", "", 0), own, speed_mps=speed_mps, odometer_m=0)
        self._plant = FleetPlant(own, self._table)
        self._plant.start(0, slope_rad)

    def command_for(self, net_accel_mps2: float, speed_mps: float) -> float:
        """The u, within the limits, that gives this net acceleration on the present road."""
        self._place(speed_mps)
        return float(self._plant.command_for(np.array([net_accel_mps2]))[0])

    def foresee(self, speed_mps: float) -> tuple[float, float]:
        """About the speed, and the distance covered, once the commands in flight have acted."""
        self._place(speed_mps)
        coming_mps, coming_m = self._plant.foresee()
        return float(coming_mps[0]), float(coming_m[0])

    def feel(self, slope_rad: float) -> bool:
        """Sets the road for the next step. Returns whether a kink had to be rounded."""
        return self._plant.feel(np.array([slope_rad])) > 0

    def step(self, command_mps2: float, speed_mps: float) -> tuple[float, float]:
        """Takes a command, and returns the speed after one step and the distance covered."""
        self._place(speed_mps)
        self._plant.step(np.array([command_mps2], float))
        return float(self._table.speed_mps[0]), float(self._table.distance_m[0])

    def _place(self, speed_mps: float) -> None:
        self._table.speed_mps[0], self._table.odometer_m[0] = speed_mps, 0
