"""The vehicle that a config declares. SUMO's own motion knows no grade, drag, delay or lag."""

import math

from safegap.sumo.actuators import Actuators
from safegap.v1.config_pb2 import INTEGRATOR_CONTINUOUS, VehicleConfig

GRAVITY_MPS2 = 9.81
_FINE_SUBSTEPS = 10
# A gust of accel_tolerance_mps2 turns about after this long.
_GUST_S = 3


class Plant:
    """One vehicle's actuators, resistances and gusts, in steps of `control_period_s`.

    `config` is the one in force, in which net_acceleration has set the resistances to 0.
    """

    def __init__(self, config: VehicleConfig, speed_mps: float, slope_rad: float) -> None:
        self._config = config
        self._road_mps2 = self._road_at(slope_rad)
        self._steps = 0
        # It has been holding its speed.
        self._actuators = Actuators(config, self.command_for(0, speed_mps))
        varies = (config.actuator_lag_s > 0 or config.HasField("max_jerk_mps3")
                  or config.HasField("max_power_w_per_kg"))
        self._substeps = _FINE_SUBSTEPS if varies else 1

    def command_for(self, net_accel_mps2: float, speed_mps: float) -> float:
        """The u, within the limits, that gives this net acceleration on the present road."""
        c = self._config
        wanted = net_accel_mps2 + self._resistance(speed_mps)
        wanted /= c.min_engine_share if wanted > 0 else c.min_brake_share
        return min(max(wanted, -c.max_brake_mps2), c.max_accel_mps2)

    def foresee(self, speed_mps: float) -> tuple[float, float]:
        """About the speed, and the distance covered, once the commands in flight have acted."""
        resistance = self._resistance(speed_mps)
        distance_m = 0.0
        for output, duration_s in self._actuators.pending():
            before_mps = speed_mps
            accel = self._actuators.deliver(output, speed_mps) - resistance
            speed_mps = max(speed_mps + accel * duration_s, 0.0)
            distance_m += (before_mps + speed_mps) / 2 * duration_s
        return speed_mps, distance_m

    def feel(self, slope_rad: float) -> bool:
        """Sets the road for the next step. Returns whether a kink had to be rounded.

        A lane is a polyline, whose slope may change faster than the config allows any road to.
        """
        c = self._config
        reach = c.disturbance_rate_bound_mps2 / c.time_headway_s * c.control_period_s
        change = self._road_at(slope_rad) - self._road_mps2
        self._road_mps2 += min(max(change, -reach), reach)
        return abs(change) > reach

    def step(self, command_mps2: float, speed_mps: float) -> tuple[float, float]:
        """Takes a command, and returns the speed after one step and the distance covered."""
        c = self._config
        self._actuators.send(command_mps2)
        self._steps += 1
        if c.integrator != INTEGRATOR_CONTINUOUS:
            step_s = c.control_period_s
            accel = self._net_accel(self._actuators.advance(step_s), speed_mps)
            speed_mps = max(speed_mps + accel * step_s, 0.0)
            return speed_mps, speed_mps * step_s
        step_s = c.control_period_s / self._substeps
        distance_m = 0.0
        for _ in range(self._substeps):
            output = self._actuators.advance(step_s)
            midway_mps = max(speed_mps + self._net_accel(output, speed_mps) * step_s / 2, 0)
            accel = self._net_accel(output, midway_mps)
            moving_s = step_s if speed_mps + accel * step_s >= 0 else speed_mps / -accel
            distance_m += (speed_mps + accel * moving_s / 2) * moving_s
            speed_mps = max(speed_mps + accel * step_s, 0.0)
        return speed_mps, distance_m

    def _net_accel(self, output_mps2: float, speed_mps: float) -> float:
        c = self._config
        gusts = int(self._steps * c.control_period_s / _GUST_S)
        gust_mps2 = -c.accel_tolerance_mps2 if gusts % 2 else c.accel_tolerance_mps2
        return (self._actuators.deliver(output_mps2, speed_mps) - self._resistance(speed_mps)
                + gust_mps2)

    def _resistance(self, speed_mps: float) -> float:
        return self._road_mps2 + self._config.drag_per_m * speed_mps**2

    def _road_at(self, slope_rad: float) -> float:
        return GRAVITY_MPS2 * (math.sin(slope_rad)
                               + self._config.rolling_resistance * math.cos(slope_rad))
