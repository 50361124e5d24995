"""Declares each vehicle to the service, and keeps the limits on leads true."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from safegap.client import Client
from safegap.errors import InvalidArgumentError
from safegap.messages import make_config
from safegap.sumo.actuators import delay_steps
from safegap.sumo.errors import BridgeError
from safegap.sumo.fleet_plant import GRAVITY_MPS2
from safegap.sumo.step_method import is_ballistic
from safegap.v1.config_pb2 import (INTEGRATOR_CONTINUOUS, INTEGRATOR_SEMI_IMPLICIT_EULER,
                                   Integrator, VehicleConfig)

# The fields that a vehicle's type gives, with their values.
_Typed = tuple[tuple[str, Any], ...]

_HEAVY_CLASSES = ("truck", "trailer", "bus", "coach")
_ROAD_FIELDS = ("max_grade", "rolling_resistance", "drag_per_m")
# A type takes over the fleet's layer when it has had this many more vehicles than the one there.
_TAKE_OVER = 10
_FASTEST_MPS = 60  # for the drag of a type whose maxSpeed is no real limit


class Configs:
    """The commonest type is the fleet's layer, and other vehicles get a layer of their own.

    `given` goes on top of every type. Without `from_type` it is all there is.
    """

    def __init__(self, sumo: Any, client: Client, given: VehicleConfig, from_type: bool) -> None:
        self._api = sumo.vehicle
        self._client = client
        self._from_type = from_type
        self._given = {field.name for field, _ in given.ListFields()}
        self._layer = make_config(given, control_period_s=sumo.simulation.getDeltaT())
        self._layer.integrator = _integrator(sumo, given)
        if from_type and self._given.isdisjoint(("net_acceleration", *_ROAD_FIELDS)):
            self._layer.net_acceleration = True
        self._fleet_type: _Typed = ()
        self._on_fleet_layer: set[str] = set()
        self._counts: Counter[_Typed] = Counter()
        self._configure_fleet()
        if delay_steps(self.fleet) is None:
            raise BridgeError(f"delay_s is {self.fleet.delay_s:g}; with --step-method.ballistic it "
                              "must be a multiple of SUMO's step length, "
                              f"{self.fleet.control_period_s:g} s, or within delay_tolerance_s of "
                              "one")

    def declare(self, vehicle_ids: Sequence[str]) -> dict[str, VehicleConfig]:
        """Configures filtered vehicles that come onto the road, and returns what is in force."""
        groups: dict[_Typed, list[str]] = defaultdict(list)
        for vehicle_id in vehicle_ids:
            groups[self._typed(vehicle_id)].append(vehicle_id)
        self._counts.update({typed: len(group) for typed, group in groups.items()})
        configs = {}
        for typed, group in sorted(groups.items(), key=lambda item: -self._counts[item[0]]):
            try:
                config = self._declare_group(typed, group)
            except InvalidArgumentError as error:
                raise BridgeError(f"the type {self._api.getTypeID(group[0])!r} gives a config that "
                                  f"is refused: {error}") from None
            configs.update(dict.fromkeys(group, config))
        for vehicle_id, c in configs.items():
            road = GRAVITY_MPS2 * (c.max_grade + c.rolling_resistance) + c.accel_tolerance_mps2
            drag = c.drag_per_m * min(self._api.getMaxSpeed(vehicle_id), _FASTEST_MPS)**2
            self._cover(math.ceil(10 * (c.max_brake_mps2 + road + drag)) / 10,
                        c.max_accel_mps2 + road)
        return configs

    def cover_others(self, vehicle_ids: Iterable[str]) -> None:
        """Vehicles that SUMO drives may become leads too."""
        api = self._api
        for vehicle_id in vehicle_ids:
            self._cover(max(api.getEmergencyDecel(vehicle_id), api.getDecel(vehicle_id)),
                        api.getAccel(vehicle_id))

    def forget(self, vehicle_id: str) -> None:
        self._on_fleet_layer.discard(vehicle_id)
        self._client.delete_vehicle(vehicle_id, missing_ok=True)

    @property
    def lead_limits(self) -> tuple[float, float]:
        """On braking and on speeding up. They hold for every vehicle."""
        return self.fleet.lead_max_brake_mps2, self.fleet.lead_max_accel_mps2

    def _typed(self, vehicle_id: str) -> _Typed:
        if not self._from_type:
            return ()
        api = self._api
        fields = {
            "preset": "truck" if api.getVehicleClass(vehicle_id) in _HEAVY_CLASSES else "car",
            "max_brake_mps2": api.getEmergencyDecel(vehicle_id),
            "max_accel_mps2": api.getAccel(vehicle_id),
            "time_headway_s": api.getTau(vehicle_id),
            "standstill_gap_m": api.getMinGap(vehicle_id)}
        return tuple(item for item in fields.items() if item[0] not in self._given)

    def _declare_group(self, typed: _Typed, group: list[str]) -> VehicleConfig:
        lead = self._counts[typed] - self._counts[self._fleet_type]
        if typed != self._fleet_type and (not self._fleet_type or lead >= _TAKE_OVER):
            if self._on_fleet_layer:  # Their config in force stays as it is.
                self._configure_own(self._fleet_type, sorted(self._on_fleet_layer))
                self._on_fleet_layer.clear()
            self._fleet_type = typed
            self._configure_fleet()
        if typed != self._fleet_type:
            return self._configure_own(typed, group)
        self._on_fleet_layer.update(group)
        return self.fleet

    def _configure_own(self, typed: _Typed, vehicle_ids: list[str]) -> VehicleConfig:
        return self._client.configure(vehicle_ids=vehicle_ids, **dict(typed))

    def _configure_fleet(self) -> None:
        self.fleet = self._client.configure(self._layer, **dict(self._fleet_type))

    def _cover(self, brake_mps2: float, accel_mps2: float) -> None:
        known_brake_mps2, known_accel_mps2 = self.lead_limits
        if brake_mps2 > known_brake_mps2 or accel_mps2 > known_accel_mps2:
            self._layer.lead_max_brake_mps2 = max(brake_mps2, known_brake_mps2)
            self._layer.lead_max_accel_mps2 = max(accel_mps2, known_accel_mps2)
            self._configure_fleet()


def _integrator(sumo: Any, given: VehicleConfig) -> Any:
    ballistic = is_ballistic(sumo)
    integrator = INTEGRATOR_CONTINUOUS if ballistic else INTEGRATOR_SEMI_IMPLICIT_EULER
    if given.integrator and given.integrator != integrator:
        raise BridgeError(f"integrator must be unset or {Integrator.Name(integrator)}, since SUMO "
                          f"runs {'with' if ballistic else 'without'} --step-method.ballistic")
    return integrator
