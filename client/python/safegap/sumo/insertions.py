"""Lets each new vehicle start where it and its follower are guaranteed."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from safegap.sumo.network import beside
from safegap.sumo.obstacles import Obstacle
from safegap.sumo.previews import Previews, Trial
from safegap.sumo.report import Report
from safegap.sumo.vehicles import Vehicles

# The shares of SUMO's speed, the steps forward, and the number of other slots that are tried.
_SHARES = 1.0, 0.9, 0.8, 0.7, 0.6, 0.45, 0.3, 0.15, 0.0
_SHIFTS_M = 3.0, 7.0, 12.0, 20.0, 30.0
_OTHER_SLOTS = 8


class _Slot(NamedTuple):
    """Two vehicles to start between, and the gaps to them from where SUMO has put the new one."""

    lead: str
    ahead_m: float
    follower: str
    behind_m: float


class _Start(NamedTuple):
    slot: _Slot
    speed_share: float = 1.0
    shift_m: float = 0.0  # forward


class Insertions:
    """TraCI can neither foresee an insertion nor put it off. So one that would not be guaranteed is
    changed before the vehicle has moved: it starts slower, or else elsewhere in its lane."""

    def __init__(self, sumo: Any, vehicles: Vehicles, previews: Previews, report: Report,
                 look_ahead_m: float) -> None:
        self._api = sumo.vehicle
        self._lanes = sumo.lane
        self._vehicles = vehicles
        self._previews = previews
        self._report = report
        self._look_ahead_m = float(look_ahead_m)

    def review(self, vehicle_ids: Sequence[str], time_s: float) -> None:
        strains = self._strains([(i, _Start(self._slot(i))) for i in vehicle_ids], time_s)
        for vehicle_id, strain in zip(vehicle_ids, strains):
            if strain > 1:
                self._adjust(vehicle_id, time_s)

    def _adjust(self, vehicle_id: str, time_s: float) -> None:
        api, v, row = self._api, self._vehicles, self._vehicles.rows[vehicle_id]
        slot, place_m = self._slot(vehicle_id), api.getLanePosition(vehicle_id)
        strains: dict[_Start, float] = {}
        for starts in self._choices(row, slot, place_m):
            strains.update(zip(starts, self._strains([(vehicle_id, s) for s in starts], time_s)))
            # The first that takes no more than plain braking, or else the one that takes least.
            best = min(strains, key=lambda start: max(strains[start], 1))
            if strains[best] <= 1:
                break
        if strains[best] == math.inf:
            self._report.insertions_without_room += 1
        elif best != _Start(slot):
            self._report.insertions_adjusted += 1
            if best.slot != slot:  # SUMO sorts it among the others only as it enters the lane.
                api.moveTo(vehicle_id, beside(v.lanes[row], v.each[row].way.sides[0]), place_m)
            if best.shift_m:
                api.moveTo(vehicle_id, v.lanes[row], place_m + best.shift_m)
                v.odometer_m[row] += best.shift_m
            v.speed_mps[row] *= best.speed_share
            api.setPreviousSpeed(vehicle_id, v.speed_mps.item(row))

    def _choices(self, row: int, slot: _Slot, place_m: float) -> Iterator[list[_Start]]:
        """From the least change to the most."""
        v, each = self._vehicles, self._vehicles.each[row]
        yield [_Start(slot, share) for share in _SHARES]
        # SUMO 1.15 aborts after it has moved a vehicle whose back is on another lane.
        if place_m < each.length_m or self._api.getStops(each.id, 1):
            return
        # It stays in its lane, and able to stop at the next line.
        speed_mps = v.speed_mps[row]
        stop_m = speed_mps * (v.time_headway_s[row] + speed_mps / (2 * v.easing_mps2[row]))
        room_m = max(min((each.way.lane_length_m - place_m) / 2,
                         v.first_gate_m[row] - v.odometer_m[row] - stop_m), 0)
        yield [_Start(slot, share, shift_m) for share in _SHARES for shift_m in _SHIFTS_M
               if shift_m <= room_m]
        if each.way.sides:
            middles = sorted((((other.ahead_m - other.behind_m) / 2, other)
                              for other in self._lane_slots(row, place_m)), key=lambda m: abs(m[0]))
            yield [_Start(other, share, shift_m) for shift_m, other in middles[:_OTHER_SLOTS]
                   for share in _SHARES if shift_m <= room_m]

    def _slot(self, vehicle_id: str) -> _Slot:
        api = self._api
        lead, ahead_m = api.getLeader(vehicle_id, self._look_ahead_m) or ("", 0.0)
        follower, behind_m = api.getFollower(vehicle_id, self._look_ahead_m)
        # SUMO's gaps leave out the minGap of the vehicle behind.
        return _Slot(lead, ahead_m + api.getMinGap(vehicle_id),
                     follower, behind_m + api.getMinGap(follower) if follower else 0.0)

    def _lane_slots(self, row: int, place_m: float) -> list[_Slot]:
        api, v = self._api, self._vehicles
        others = sorted((api.getLanePosition(i) - place_m, i)
                        for i in self._lanes.getLastStepVehicleIDs(v.lanes[row]) if i != v.ids[row])
        return [_Slot(lead, lead_m - api.getLength(lead), follower, -v.each[row].length_m - rear_m)
                for (rear_m, follower), (lead_m, lead) in zip(others, others[1:])
                if not rear_m < 0 < lead_m]

    def _strains(self, starts: list[tuple[str, _Start]], time_s: float) -> list[float]:
        """The hardest braking that each takes, as a share of the type's decel."""
        v = self._vehicles
        options = [self._trials(*start) for start in starts]
        braking_mps2 = self._previews.braking([t for trials in options for t in trials], time_s)
        return [max((braking_mps2[t] / v.decel_mps2.item(v.rows[t.vehicle_id]) for t in trials),
                    default=0.0) if self._suits_sumo(*start) else math.inf
                for start, trials in zip(starts, options)]

    def _trials(self, vehicle_id: str, start: _Start) -> list[Trial]:
        v, slot, trials = self._vehicles, start.slot, []
        speed_mps = start.speed_share * v.speed_mps.item(v.rows[vehicle_id])
        if slot.lead:
            lead = Obstacle(slot.lead, slot.ahead_m - start.shift_m, self._api.getSpeed(slot.lead))
            trials.append(Trial(vehicle_id, lead, speed_mps))
        if slot.follower in v.rows:
            trials.append(Trial(slot.follower,
                                Obstacle(vehicle_id, slot.behind_m + start.shift_m, speed_mps)))
        return trials

    def _suits_sumo(self, vehicle_id: str, start: _Start) -> bool:
        """A follower that is not filtered has no preview, so SUMO's own rule stands in."""
        api, v, follower = self._api, self._vehicles, start.slot.follower
        if not follower or follower in v.rows or start == _Start(start.slot):
            return True
        row = v.rows[vehicle_id]
        secure_m: float = api.getMinGap(follower) + api.getSecureGap(
            follower, api.getSpeed(follower), start.speed_share * v.speed_mps.item(row),
            v.decel_mps2.item(row))
        return start.slot.behind_m + start.shift_m >= secure_m
