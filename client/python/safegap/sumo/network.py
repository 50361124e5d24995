"""What lies ahead on a lane, along a route. SUMO is asked once about each lane."""

import functools
import math
from collections import Counter
from dataclasses import dataclass
from typing import Any, NamedTuple

from safegap.sumo import files

SHORT_OF_LINE_M = 1.5

# A way is followed over this many edges at the most.
_EDGES_AHEAD = 12
_KEPT_WAYS = 1 << 15
_PRIORITY, ZIPPER, STOP, ALLWAY_STOP = "M", "Z", "s", "w"
# Two vehicles that stand side by side, each wanting the other's lane, would wait for ever. So one
# that must change to the right waits this far before its lane ends.
_SWAP_ROOM_M = 25.0


@dataclass(frozen=True, eq=False)
class Link:
    """One of SUMO's connections, from the end of `lane` toward `target`."""

    lane: str
    index: int  # among the lane's links
    target: str
    next_lane: str  # within the junction, or else the target
    state: str  # SUMO's letter for its right of way, unless it has a light
    light: str
    light_index: int


class Gate(NamedTuple):
    """A place at which a vehicle may have to stop. With no link, the lane ends there."""

    distance_m: float
    link: Link | None
    short_m: float = SHORT_OF_LINE_M  # how far before it a vehicle waits


class Way(NamedTuple):
    """Where a vehicle goes if it keeps its lane. Distances are from the start of that lane."""

    lane_length_m: float
    sides: tuple[int, ...]  # on which there is another lane: -1 is right, and 1 left
    limit_mps: float
    reach_m: float  # infinite unless a lane ends
    gates: tuple[Gate, ...]
    # Each place at which the limit falls, with the new limit.
    slowdowns: tuple[tuple[float, float], ...]
    # For each lane to come: the distance to it, and the lane just before it.
    entries: dict[str, tuple[float, str]]


NO_WAY = Way(0.0, (), math.inf, math.inf, (), (), {})


def edge_of(lane: str) -> str:
    return lane.rpartition("_")[0]


def index_of(lane: str) -> int:
    return int(lane.rpartition("_")[2])


def beside(lane: str, side: int) -> str:
    return f"{edge_of(lane)}_{index_of(lane) + side}"


def is_in_junction(lane: str) -> bool:
    return lane.startswith(":")


def _read_connections(sumo: Any) -> dict[str, list[tuple[str, str, str]]]:
    """The target, the lane within the junction and the state of each lane's links.

    SUMO 1.15 aborts if it is asked about an all-way stop that a vehicle approaches. So once there
    are vehicles, those are read from the file.
    """
    found: dict[str, list[tuple[str, str, str]]] = {}
    if sumo.vehicle.getIDCount():
        for each in files.elements(sumo, "connection", "net-file"):
            if each.get("state") == ALLWAY_STOP:
                found.setdefault("{from}_{fromLane}".format_map(each.attrib), []).append(
                    ("{to}_{toLane}".format_map(each.attrib), each.get("via", ""), ALLWAY_STOP))
    for lane in sumo.lane.getIDList():
        if lane not in found:
            found[lane] = [(target, via, state)
                           for target, _, _, _, via, state, _, _ in sumo.lane.getLinks(lane)]
    return found


class Network:
    def __init__(self, sumo: Any) -> None:
        self._sumo = sumo
        self._lights = {
            (lane, target): (light, index) for light in sumo.trafficlight.getIDList()
            for index, links in enumerate(sumo.trafficlight.getControlledLinks(light))
            for lane, target, _ in links}
        self._connections = _read_connections(sumo)
        # How many links with the right of way lead into each lane.
        self._priorities = Counter(
            target for lane, links in self._connections.items() if not is_in_junction(lane)
            for target, _, state in links if state == _PRIORITY)
        self._links = functools.cache(self._read_links)
        self._barred = functools.cache(sumo.lane.getDisallowed)
        self._way = functools.lru_cache(_KEPT_WAYS)(self._follow)

    def way_of(self, vehicle_id: str, lane: str, vehicle_class: str) -> Way:
        api = self._sumo.vehicle
        route, index = api.getRoute(vehicle_id), api.getRouteIndex(vehicle_id)
        if not is_in_junction(lane) and edge_of(lane) != route[index]:
            return NO_WAY  # It overtakes on the opposite side.
        return self._way(lane, tuple(route[index + 1:index + 1 + _EDGES_AHEAD]), vehicle_class)

    def is_open(self, link: Link, state: str) -> bool:
        """Whether SUMO sees no vehicle coming that has the right of way over this link."""
        if state == ALLWAY_STOP:
            return True  # Whoever enters first is the lead of the others.
        _, _, is_open, has_foe, *_ = self._sumo.lane.getLinks(link.lane)[link.index]
        return bool(not has_foe if state == STOP else is_open)  # TraCI never calls a stop open.

    def _read_links(self, lane: str) -> list[Link]:
        return [Link(lane, index, target, via or target, self._rule(lane, target, state),
                     *self._lights.get((lane, target), ("", 0)))
                for index, (target, via, state) in enumerate(self._connections[lane])]

    def _rule(self, lane: str, target: str, state: str) -> str:
        """Where several have the right of way, as at an unregulated junction, they take turns."""
        shared = state == _PRIORITY and self._priorities[target] > 1 and not is_in_junction(lane)
        return ZIPPER if shared else state

    def _links_to(self, lane: str, edge: str, vehicle_class: str) -> list[Link]:
        return [link for link in self._links(lane) if edge_of(link.target) == edge
                and vehicle_class not in self._barred(link.target)]

    def _follow(self, lane: str, edges: tuple[str, ...], vehicle_class: str) -> Way:
        length_m, limit_mps = self._sumo.lane.getLength(lane), self._sumo.lane.getMaxSpeed(lane)
        edge, index = edge_of(lane), index_of(lane)
        count = 0 if is_in_junction(lane) else self._sumo.edge.getLaneNumber(edge)
        sides = tuple(side for side in (-1, 1) if 0 <= index + side < count)
        here = Way(length_m, sides, limit_mps, math.inf, (), (), {})
        if not edges:
            return here
        choices = [
            (link, self._way(link.next_lane, edges[link.next_lane == link.target:], vehicle_class))
            for link in self._links_to(lane, edges[0], vehicle_class)]
        if not choices:
            goes_right = any(self._links_to(f"{edge}_{other}", edges[0], vehicle_class)
                             for other in range(index))
            # To change lane at all it must be on this one, however short that is.
            short_m = min(_SWAP_ROOM_M if goes_right else SHORT_OF_LINE_M, length_m / 2)
            return here._replace(reach_m=length_m, gates=(Gate(length_m, None, short_m),))
        link, on = max(choices, key=lambda choice: choice[1].reach_m)  # as SUMO chooses
        gates = [Gate(0.0, link)] if link.light or link.state != _PRIORITY else []
        slowdowns = [(0.0, on.limit_mps)] if on.limit_mps < limit_mps else []
        entries = on.entries | {link.next_lane: (0.0, lane)}
        return here._replace(
            reach_m=length_m + on.reach_m,
            gates=tuple(gate._replace(distance_m=length_m + gate.distance_m)
                        for gate in (*gates, *on.gates)),
            slowdowns=tuple((length_m + at_m, mps) for at_m, mps in (*slowdowns, *on.slowdowns)),
            entries={name: (length_m + at_m, before) for name, (at_m, before) in entries.items()})
