"""One vehicle's arguments as a tick of rows, and that tick's answer as a Command."""

import dataclasses
import math
from collections.abc import Iterable
from typing import Any

from safegap.answers import Command
from safegap.errors import InvalidArgumentError, Refusal, StateError
from safegap.ids import Id
from safegap.messages import build
from safegap.obstacles import ObstacleLike, plain_obstacles
from safegap.v1 import filter_pb2


def request(*, vehicle_id: Id, time_s: float, gap_m: float | None, lead_id: Id = "",
            lead_speed_mps: float | None = None, lead_speed_time_s: float | None = None,
            obstacles: Iterable[ObstacleLike] | None = (), **others: Any
            ) -> tuple[filter_pb2.VehicleState, list[filter_pb2.LeadSpeed]]:
    """The state and its lead speed, if it has one, from the arguments of Client.filter."""
    state = build(filter_pb2.VehicleState, vehicle_id=vehicle_id, time_s=time_s,
                  gap_m=None if gap_m == math.inf else gap_m, lead_id=lead_id,
                  obstacles=None if obstacles is None else plain_obstacles(obstacles), **others)
    if lead_speed_mps is None:
        return state, []
    read_at_s = time_s if lead_speed_time_s is None else lead_speed_time_s
    try:
        return state, [build(filter_pb2.LeadSpeed, vehicle_id=vehicle_id, time_s=read_at_s,
                             speed_mps=lead_speed_mps, lead_id=lead_id)]
    except InvalidArgumentError as error:
        raise InvalidArgumentError(_of_lead(error.field, str(error))) from None


def command(response: filter_pb2.FilterResponse) -> Command:
    """Raises StateError if the state or the lead speed was refused."""
    answer = response.commands[0]
    if answer.HasField("error"):
        raise StateError(
            [Refusal.of(answer.error, 0, answer.vehicle_id, answer.fallback_accel_mps2)])
    for refused in response.lead_speed_errors:
        lead = Refusal.of(refused.error, 0, answer.vehicle_id, answer.accel_mps2)
        raise StateError([dataclasses.replace(lead, field=_of_lead(lead.field, lead.field),
                                              message=_of_lead(lead.field, lead.message))])
    return Command.of(answer, response.config_revision)


def _of_lead(field: str, text: str) -> str:
    """Respells a field of LeadSpeed as Client.filter calls it."""
    name = {"speed_mps": "lead_speed_mps", "time_s": "lead_speed_time_s"}.get(field, field)
    return text.replace(field, name, 1)
