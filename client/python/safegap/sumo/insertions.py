"""Lets each new vehicle start where it and its follower are guaranteed."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from safegap.sumo.audit import Report
from safegap.sumo.obstacles import Obstacle
from safegap.sumo.previews import Previews, Trial
from safegap.sumo.vehicles import Vehicles


class _Start(NamedTuple):
    speed_share: float  # of SUMO's
    shift_m: float  # forward


_SHARES = 1.0, 0.9, 0.8, 0.7, 0.6, 0.45, 0.3, 0.15, 0.0
_IN_PLACE = [_Start(share, 0.0) for share in _SHARES]
_FARTHER_ON = [_Start(share, shift_m) for share in _SHARES
               for shift_m in (3.0, 7.0, 12.0, 20.0, 30.0, 45.0, 65.0)]


class Insertions:
    """TraCI can neither foresee an insertion nor put it off. So one that would not be guaranteed is
    changed before the vehicle has moved: it starts slower, or else a little farther on."""

    def __init__(self, api: Any, vehicles: Vehicles, previews: Previews, report: Report,
                 look_ahead_m: float) -> None:
        self._api = api
        self._vehicles = vehicles
        self._previews = previews
        self._report = report
        self._look_ahead_m = float(look_ahead_m)

    def review(self, vehicle_ids: Sequence[str], time_s: float) -> None:
        strains = self._strains([trials for vehicle_id in vehicle_ids for trials
                                 in self._trials(vehicle_id, _IN_PLACE[:1]).values()], time_s)
        for vehicle_id, strain in zip(vehicle_ids, strains):
            if strain > 1:
                self._adjust(vehicle_id, time_s)

    def _adjust(self, vehicle_id: str, time_s: float) -> None:
        api, v, row = self._api, self._vehicles, self._vehicles.rows[vehicle_id]
        place_m = api.getLanePosition(vehicle_id)
        room_m = 0 if api.getStops(vehicle_id, 1) else (v.each[row].way.lane_length_m - place_m) / 2
        strains: dict[_Start, float] = {}
        for starts in _IN_PLACE, [start for start in _FARTHER_ON if start.shift_m <= room_m]:
            options = self._trials(vehicle_id, starts)
            strains.update(zip(options, self._strains(list(options.values()), time_s)))
            # The first that takes no more than plain braking, or else the one that takes least.
            best = min(strains, key=lambda start: max(strains[start], 1))
            if strains[best] <= 1:
                break
        if strains[best] == math.inf:
            self._report.insertions_without_room += 1
        elif best != _IN_PLACE[0]:
            self._report.insertions_adjusted += 1
            v.speed_mps[row] *= best.speed_share
            api.setPreviousSpeed(vehicle_id, v.speed_mps.item(row))
            if best.shift_m:
                api.moveTo(vehicle_id, v.lanes[row], place_m + best.shift_m)
                v.odometer_m[row] += best.shift_m

    def _trials(self, vehicle_id: str, starts: Sequence[_Start]) -> dict[_Start, list[Trial]]:
        """Those of the vehicle and its follower. A follower that is not filtered has none, and
        rules out each lower speed that SUMO would not have allowed in front of it."""
        api, v, row = self._api, self._vehicles, self._vehicles.rows[vehicle_id]
        lead, ahead_m = api.getLeader(vehicle_id, self._look_ahead_m) or ("", 0.0)
        follower, behind_m = api.getFollower(vehicle_id, self._look_ahead_m)
        options = {}
        for start in starts:
            speed_mps, trials = start.speed_share * v.speed_mps.item(row), []
            if lead:
                gap_m = ahead_m + v.min_gap_m.item(row) - start.shift_m
                trials.append(Trial(vehicle_id, Obstacle(lead, gap_m, api.getSpeed(lead)),
                                    speed_mps))
            if follower in v.rows:
                gap_m = behind_m + v.min_gap_m.item(v.rows[follower]) + start.shift_m
                trials.append(Trial(follower, Obstacle(vehicle_id, gap_m, speed_mps)))
            elif follower and start.speed_share < 1 and behind_m + start.shift_m < api.getSecureGap(
                    follower, api.getSpeed(follower), speed_mps, v.decel_mps2.item(row)):
                continue
            options[start] = trials
        return options

    def _strains(self, options: list[list[Trial]], time_s: float) -> list[float]:
        """The hardest braking that each takes, as a share of the type's decel."""
        v = self._vehicles
        braking_mps2 = self._previews.braking([t for trials in options for t in trials], time_s)
        return [max((braking_mps2[t] / v.decel_mps2.item(v.rows[t.vehicle_id]) for t in trials),
                    default=0.0) for trials in options]
