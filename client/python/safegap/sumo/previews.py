"""Asks the service what would happen if a vehicle had one more thing to stay behind."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from safegap.client import Client
from safegap.errors import Error, Refusal, RpcError, StateError
from safegap.sumo.obstacles import Obstacle, Obstacles
from safegap.sumo.vehicles import Vehicles
from safegap.v1.filter_pb2 import VehicleState

# A slow vehicle is soon at rest, so its braking counts as no more than its speed over this.
_SOON_S = 1.0


class Trial(NamedTuple):
    """A vehicle behind another, at its own speed unless one is given."""

    vehicle_id: str
    front: Obstacle
    speed_mps: float | None = None


class Previews:
    """Ask before the tick of the same time.

    The service guards each obstacle apart from the others. So a trial leaves those out, and shows
    the braking that the new one alone would cause.
    """

    def __init__(self, client: Client, vehicles: Vehicles, obstacles: Obstacles) -> None:
        self._client = client
        self._vehicles = vehicles
        self._obstacles = obstacles
        try:
            client.preview_rows()
        except RpcError as error:
            if error.code != "UNIMPLEMENTED":
                raise
            raise Error("the server is too old for the SUMO bridge: it has no Preview") from None

    def braking(self, trials: Sequence[Trial], time_s: float) -> dict[Trial, float]:
        """How hard each would have to brake at once, or infinity if it would not be guaranteed."""
        braking_mps2 = dict.fromkeys(trials, math.inf)
        asked = [trial for trial in braking_mps2 if trial.front.gap_m > 0
                 and self._obstacles.has_room(trial.vehicle_id, trial.front.id)]
        if not asked:
            return braking_mps2
        states = [self._state(trial, time_s) for trial in asked]
        answers = self._client.preview_rows(states).commands
        for position, (trial, state, answer) in enumerate(zip(asked, states, answers)):
            if answer.HasField("error"):
                raise StateError([Refusal.of(answer.error, position, trial.vehicle_id,
                                             answer.fallback_accel_mps2)])
            if answer.guaranteed:
                braking_mps2[trial] = min(-answer.accel_mps2, state.speed_mps / _SOON_S)
        return braking_mps2

    def _state(self, trial: Trial, time_s: float) -> VehicleState:
        v, front, speed_mps = self._vehicles, trial.front, trial.speed_mps
        if speed_mps is None:
            speed_mps = v.speed_mps.item(v.rows[trial.vehicle_id])
        state = VehicleState(vehicle_id=trial.vehicle_id, time_s=time_s, speed_mps=speed_mps)
        state.obstacles.add(id=front.id, gap_m=front.gap_m, speed_mps=front.speed_mps)
        return state
