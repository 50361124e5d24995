"""The vehicle that a config declares. SUMO's own motion knows no grade, drag, delay or lag."""

import math
from collections import deque

from safegap.v1.config_pb2 import VehicleConfig

GRAVITY_MPS2 = 9.81
_LAG_SUBSTEPS = 10


def delay_steps(config: VehicleConfig) -> int:
    return round(config.delay_s / config.control_period_s)


class Plant:
    """One vehicle's actuators and resistances, in steps of `control_period_s`.

    The actuators deliver the least share that the config allows.
    """

    def __init__(self, config: VehicleConfig, speed_mps: float, slope_rad: float) -> None:
        self._config = config
        self._road_mps2 = self._road_at(slope_rad)
        # It has been holding its speed.
        self._actuator_mps2 = self.command_for(0, speed_mps)
        self._in_flight = deque([self._actuator_mps2] * delay_steps(config))

    def command_for(self, net_accel_mps2: float, speed_mps: float) -> float:
        """The u, within the limits, that gives this net acceleration on the present road."""
        c = self._config
        wanted = net_accel_mps2 + self._resistance(speed_mps)
        wanted /= c.min_engine_share if wanted > 0 else c.min_brake_share
        return min(max(wanted, -c.max_brake_mps2), c.max_accel_mps2)

    def foresee(self, speed_mps: float) -> tuple[float, float]:
        """About the speed, and the distance covered, once the commands in flight have acted."""
        c = self._config
        resistance = self._resistance(speed_mps)
        stretches = [(self._actuator_mps2, c.actuator_lag_s),
                     *((u, c.control_period_s) for u in self._in_flight)]
        distance_m = 0.0
        for u, duration_s in stretches:
            before_mps = speed_mps
            speed_mps = max(speed_mps + (self._share(u) - resistance) * duration_s, 0.0)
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
        self._in_flight.append(command_mps2)
        acting = self._in_flight.popleft()
        substeps = _LAG_SUBSTEPS if c.actuator_lag_s > 0 else 1
        step_s = c.control_period_s / substeps
        distance_m = 0.0
        for _ in range(substeps):
            push = self._share(self._follow(acting, step_s))
            midway_mps = max(speed_mps + (push - self._resistance(speed_mps)) * step_s / 2, 0)
            accel = push - self._resistance(midway_mps)
            moving_s = step_s if speed_mps + accel * step_s >= 0 else speed_mps / -accel
            distance_m += (speed_mps + accel * moving_s / 2) * moving_s
            speed_mps = max(speed_mps + accel * step_s, 0.0)
        return speed_mps, distance_m

    def _follow(self, command_mps2: float, step_s: float) -> float:
        """Advances the lag, and returns its mean output."""
        lag_s = self._config.actuator_lag_s
        behind = self._actuator_mps2 - command_mps2
        kept = math.exp(-step_s / lag_s) if lag_s > 0 else 0.0
        self._actuator_mps2 = command_mps2 + behind * kept
        return command_mps2 + behind * (1 - kept) * lag_s / step_s

    def _share(self, u: float) -> float:
        return u * (self._config.min_engine_share if u > 0 else self._config.min_brake_share)

    def _resistance(self, speed_mps: float) -> float:
        return self._road_mps2 + self._config.drag_per_m * speed_mps**2

    def _road_at(self, slope_rad: float) -> float:
        return GRAVITY_MPS2 * (math.sin(slope_rad)
                               + self._config.rolling_resistance * math.cos(slope_rad))
