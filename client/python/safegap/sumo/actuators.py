"""From a command to the u that acts: a delay, a lag and a jerk limit, a share and a power limit."""

import math

import numpy as np

from safegap.sumo.vehicles import Numbers, Vehicles
from safegap.v1.config_pb2 import INTEGRATOR_CONTINUOUS, VehicleConfig

_ROUNDING_S = 1e-9
_CREEP_MPS = 1e-9  # stands in for rest, where power sets no limit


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
    """Those of all vehicles: the slowest and weakest that the config allows."""

    def __init__(self, config: VehicleConfig, vehicles: Vehicles) -> None:
        self._vehicles = vehicles
        self._lag_s: float = config.actuator_lag_s
        self._jerk_mps3 = config.max_jerk_mps3 if config.HasField("max_jerk_mps3") else math.inf
        self._power_w_per_kg = config.max_power_w_per_kg  # 0: no limit
        self._engine_share, self._brake_share = config.min_engine_share, config.min_brake_share
        self._in_full = self._engine_share == self._brake_share == 1
        self._at_once = self._lag_s == 0 and self._jerk_mps3 == math.inf
        # Whether a command acts as soon as it is given, and whether u varies within a step.
        self.prompt = self._at_once and not delay_steps(config)
        self.vary = not self._at_once or self._power_w_per_kg > 0
        self._pending_s = np.array([[self._lag_s]]
                                   + [[config.control_period_s]] * (delay_steps(config) or 0))

    def settle(self, row: int, command_mps2: float) -> None:
        self._vehicles.output_mps2[row] = self._vehicles.in_flight_mps2[:, row] = command_mps2

    def send(self, command_mps2: Numbers) -> Numbers:
        """Takes one step's commands, and returns the oldest in flight, which now act."""
        in_flight = self._vehicles.in_flight_mps2
        if not len(in_flight):
            return command_mps2
        acting_mps2: Numbers = in_flight[0].copy()
        in_flight[:-1] = in_flight[1:]
        in_flight[-1] = command_mps2
        return acting_mps2

    def pending(self) -> tuple[Numbers, Numbers]:
        """About what is still to act: lines of outputs, and the duration of each."""
        v = self._vehicles
        return np.vstack((v.output_mps2, v.in_flight_mps2)), self._pending_s

    def advance(self, target: Numbers, duration_s: float) -> Numbers:
        """Follows the acting commands, and returns the mean outputs.

        An output ramps at the jerk limit for as long as the lag would be faster.
        """
        if self._at_once:
            return target
        lag_s, start = self._lag_s, self._vehicles.output_mps2
        ramp_s, turn = np.zeros(len(start)), start
        if self._jerk_mps3 < math.inf:
            ramp_s = np.clip(abs(target - start) / self._jerk_mps3 - lag_s, 0.0, duration_s)
            turn = start + np.copysign(self._jerk_mps3 * ramp_s, target - start)
        kept = np.exp((ramp_s - duration_s) / lag_s) if lag_s > 0 else 1.0 * (ramp_s == duration_s)
        # The mean is the target, plus what the ramp and the lag have kept the output from it.
        behind_mps = ((start + turn) / 2 - target) * ramp_s + (turn - target) * (1 - kept) * lag_s
        start[:] = target + (turn - target) * kept
        mean: Numbers = target + behind_mps / duration_s
        return mean

    def deliver(self, output_mps2: Numbers, speed_mps: Numbers) -> Numbers:
        """The u that outputs give at those speeds."""
        u = output_mps2 if self._in_full else output_mps2 * self._share(output_mps2)
        if self._power_w_per_kg:
            u = np.minimum(u, self._power_w_per_kg / np.maximum(speed_mps, _CREEP_MPS))
        return u

    def command_for(self, u: Numbers) -> Numbers:
        """The commands, within the limits, that deliver this."""
        v = self._vehicles
        wanted = u if self._in_full else u / self._share(u)
        return np.minimum(np.maximum(wanted, -v.max_brake_mps2), v.max_accel_mps2)

    def _share(self, output_mps2: Numbers) -> Numbers:
        return np.where(output_mps2 > 0, self._engine_share, self._brake_share)
