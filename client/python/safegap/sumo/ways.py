"""Keeps each vehicle's way, speed limit and next stop up to date."""

import math
from itertools import repeat
from typing import Any

import numpy as np

from safegap.sumo.network import Network
from safegap.sumo.vehicles import Vehicles, differing

_SHIFT_M = 1e-3


class Ways:
    """They are read when a vehicle enters a lane, and at each survey, since a caller or a device
    may change them at any time."""

    def __init__(self, api: Any, network: Network, vehicles: Vehicles) -> None:
        self._api = api
        self._network = network
        self._vehicles = vehicles
        self.with_stops: set[str] = set()

    def follow(self, lanes: list[str], time_s: float) -> None:
        """Takes each vehicle's lane."""
        v = self._vehicles
        for row in differing(lanes, v.lanes):
            v.lanes[row], v.each[row].entered_s = lanes[row], time_s
            self._read(row)

    def survey(self) -> None:
        api, v = self._api, self._vehicles
        v.limit_mps[:] = list(map(api.getAllowedSpeed, v.ids))
        self.with_stops = {vehicle_id for vehicle_id, stops
                           in zip(v.ids, map(api.getStops, v.ids, repeat(1))) if stops}
        starts_m = v.odometer_m - list(map(api.getLanePosition, v.ids))
        moved = np.flatnonzero(abs(starts_m - [each.lane_start_m for each in v.each]) > _SHIFT_M)
        rerouted = differing(list(map(api.getRouteID, v.ids)), [each.route_id for each in v.each])
        for row in moved.tolist() + rerouted:
            self._read(row)

    def _read(self, row: int) -> None:
        api, v, each = self._api, self._vehicles, self._vehicles.each[row]
        each.route_id = api.getRouteID(each.id)
        each.way = way = self._network.way_of(each.id, v.lanes[row], each.vehicle_class)
        each.lane_start_m = v.odometer_m.item(row) - api.getLanePosition(each.id)
        each.cleared.intersection_update(gate.link for gate in way.gates)
        if api.getStops(each.id, 1):
            self.with_stops.add(each.id)
        v.limit_mps[row] = api.getAllowedSpeed(each.id)
        v.first_gate_m[row] = each.lane_start_m + way.gates[0].distance_m if way.gates else math.inf
        # Of the lower limits ahead, the one for which it must brake first.
        factor: float = api.getSpeedFactor(each.id)
        easing_mps2: float = v.easing_mps2.item(row)
        distance_m, limit_mps = min(
            way.slowdowns, key=lambda slow: (factor * slow[1])**2 + 2 * easing_mps2 * slow[0],
            default=(math.inf, math.inf))
        v.slow_place_m[row] = each.lane_start_m + distance_m
        v.slow_limit_mps[row] = factor * limit_mps
