"""The filtered vehicles that are on the road, as a table with a row each."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from safegap.sumo.network import NO_WAY, Link, Way
from safegap.v1.config_pb2 import VehicleConfig

Numbers = NDArray[np.float64]
Flags = NDArray[np.bool_]

STANDS_MPS = 0.1  # as SUMO counts it


@dataclass(eq=False, slots=True)
class Vehicle:
    """What is seldom read of a vehicle, and so is no column."""

    id: str
    vehicle_class: str
    length_m: float
    route_id: str = ""
    way: Way = NO_WAY
    lane_start_m: float = 0.0  # on its odometer
    entered_s: float = -math.inf  # when it came onto this lane
    # The links at which it need give way no longer, and the one at whose yellow it stops.
    cleared: set[Link] = field(default_factory=set)
    stops_for: Link | None = None


class Vehicles:
    """Columns are views of one block, so write into them. A removal moves the last row."""

    # From the vehicle's config.
    time_headway_s: Numbers
    standstill_gap_m: Numbers
    max_accel_mps2: Numbers
    max_brake_mps2: Numbers
    drag_per_m: Numbers
    rolling_resistance: Numbers
    disturbance_rate_bound_mps2: Numbers
    # From its type.
    min_gap_m: Numbers
    accel_mps2: Numbers
    decel_mps2: Numbers
    emergency_mps2: Numbers
    dawdle_mps: Numbers
    # Its motion. Of the last step: the plant's distance, and the speed from which SUMO planned it.
    speed_mps: Numbers
    odometer_m: Numbers
    distance_m: Numbers
    planned_from_mps: Numbers
    counted_m: Numbers  # what SUMO's own odometer is due to show
    set_mps: Numbers  # which SUMO keeps until it is told another
    # The plant's state, with `in_flight_mps2`.
    road_mps2: Numbers
    output_mps2: Numbers
    # Its lead, or NaN.
    gap_m: Numbers
    lead_speed_mps: Numbers
    lead_decel_mps2: Numbers
    # Whether it stands behind a standing lead, as at the last step; and its model's last answer.
    queued: Flags
    following_mps: Numbers
    # Its way. Places are on its odometer. It brakes for them at `easing_mps2`.
    easing_mps2: Numbers
    limit_mps: Numbers
    slow_place_m: Numbers
    slow_limit_mps: Numbers
    first_gate_m: Numbers
    # A speed that it wishes to keep below, to make room for a lane change, or NaN.
    falls_back_to_mps: Numbers
    # The audit's.
    guaranteed: Flags
    promised: Flags
    once_safe: Flags
    has_unproven_line: Flags

    def __init__(self, delay_steps: int) -> None:
        self.each: list[Vehicle] = []
        self.ids: list[str] = []
        self.lanes: list[str] = []
        self.lead_ids: list[str] = []  # SUMO's; empty with no lead
        self.lead_names: list[str] = []  # the service's, which also change when a lead jumps
        self.rows: dict[str, int] = {}
        self._numbers: Numbers = np.zeros((len(_NUMBERS) + delay_steps, 16))
        self._flags: Flags = np.zeros((len(_FLAGS), 16), np.bool_)
        self._bind()

    def __len__(self) -> int:
        return len(self.ids)

    def add(self, vehicle: Vehicle, config: VehicleConfig, **values: float) -> int:
        """Returns the new row. A number that is not given is NaN, and each flag is false."""
        row = self.rows[vehicle.id] = len(self)
        if row == self._numbers.shape[1]:
            self._numbers, self._flags = np.tile(self._numbers, 2), np.tile(self._flags, 2)
        for column, value in zip(self._lists(), (vehicle, vehicle.id, "", "", "")):
            column.append(value)
        values |= {name: getattr(config, name) for name in _CONFIGURED}
        self._numbers[:len(_NUMBERS), row] = [values.get(name, math.nan) for name in _NUMBERS]
        self._flags[:, row] = False
        self._bind()
        return row

    def remove(self, vehicle_id: str) -> None:
        row, last = self.rows[vehicle_id], len(self) - 1
        self.rows[self.ids[last]] = row
        del self.rows[vehicle_id]
        self._numbers[:, row], self._flags[:, row] = self._numbers[:, last], self._flags[:, last]
        for column in self._lists():
            column[row] = column[last]
            column.pop()
        self._bind()

    def distance_m_to(self, row: int, lane: str) -> float:
        """From the vehicle's front to the start of that lane; infinite if that is off its way."""
        each = self.each[row]
        on_m = 0.0 if lane == self.lanes[row] else each.way.entries.get(lane, (math.inf,))[0]
        return each.lane_start_m + on_m - float(self.odometer_m[row])

    def _lists(self) -> tuple[list[Any], ...]:
        return self.each, self.ids, self.lanes, self.lead_ids, self.lead_names

    def _bind(self) -> None:
        numbers = self._numbers[:, :len(self)]
        vars(self).update(zip(_NUMBERS, numbers))
        vars(self).update(zip(_FLAGS, self._flags[:, :len(self)]))
        self.in_flight_mps2: Numbers = numbers[len(_NUMBERS):]  # a line a step, oldest first


_NUMBERS = [name for name, kind in Vehicles.__annotations__.items() if kind is Numbers]
_FLAGS = [name for name, kind in Vehicles.__annotations__.items() if kind is Flags]
_CONFIGURED = [name for name in _NUMBERS if name in VehicleConfig.DESCRIPTOR.fields_by_name]


def differing(new: list[str], old: list[str]) -> list[int]:
    """The rows in which two columns of text differ."""
    return [] if new == old else [row for row, text in enumerate(new) if text != old[row]]
