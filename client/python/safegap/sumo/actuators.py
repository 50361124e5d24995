"""From a command to the u that acts: a delay, a lag and a jerk limit, a share and a power limit."""

import math
from collections import deque

from safegap.v1.config_pb2 import INTEGRATOR_CONTINUOUS, VehicleConfig

_ROUNDING_S = 1e-9


def delay_steps(config: VehicleConfig) -> int | None:
    """The longest delay that the config allows in whole steps, or None if it allows none.

    With Euler steps it always allows one, since a delay is then rounded.
    """
    step_s = config.control_period_s
    steps = math.floor((config.delay_s + config.delay_tolerance_s + _ROUNDING_S) / step_s)
    if steps * step_s >= config.delay_s - config.delay_tolerance_s - _ROUNDING_S:
        return steps
    return None if config.integrator == INTEGRATOR_CONTINUOUS else steps + 1


class Actuators:
    """The slowest and weakest that the config allows. They start out settled on `command_mps2`."""

    def __init__(self, config: VehicleConfig, command_mps2: float) -> None:
        self._config = config
        self._jerk_mps3 = config.max_jerk_mps3 if config.HasField("max_jerk_mps3") else math.inf
        self._output_mps2 = self._acting_mps2 = command_mps2
        self._in_flight = deque([command_mps2] * (delay_steps(config) or 0))

    def send(self, command_mps2: float) -> None:
        """Takes one step's command, and lets the oldest in flight act."""
        self._in_flight.append(command_mps2)
        self._acting_mps2 = self._in_flight.popleft()

    def pending(self) -> list[tuple[float, float]]:
        """About what is still to act, as pairs of an output and its duration."""
        return [(self._output_mps2, self._config.actuator_lag_s),
                *((u, self._config.control_period_s) for u in self._in_flight)]

    def advance(self, duration_s: float) -> float:
        """Follows the acting command, and returns the mean output.

        The output ramps at the jerk limit for as long as the lag would be faster.
        """
        lag_s, start, target = self._config.actuator_lag_s, self._output_mps2, self._acting_mps2
        ramp_s = min(max(abs(target - start) / self._jerk_mps3 - lag_s, 0.0), duration_s)
        turn = start + math.copysign(self._jerk_mps3 * ramp_s, target - start) if ramp_s else start
        rest_s = duration_s - ramp_s
        kept = math.exp(-rest_s / lag_s) if lag_s > 0 else float(rest_s == 0)
        self._output_mps2 = target + (turn - target) * kept
        # The mean is the target, plus what the ramp and the lag have kept the output from it.
        behind_mps = ((start + turn) / 2 - target) * ramp_s + (turn - target) * (1 - kept) * lag_s
        return target + behind_mps / duration_s

    def deliver(self, output_mps2: float, speed_mps: float) -> float:
        """The u that an output gives at that speed."""
        c = self._config
        if output_mps2 <= 0:
            return output_mps2 * c.min_brake_share
        u = output_mps2 * c.min_engine_share
        if c.HasField("max_power_w_per_kg") and u * speed_mps > c.max_power_w_per_kg:
            return c.max_power_w_per_kg / speed_mps
        return u
