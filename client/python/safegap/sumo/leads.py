"""Reads each vehicle's lead, and names it anew whenever it leaves the model."""

import math
from itertools import count, repeat
from typing import Any

import numpy as np

from safegap.sumo.fleet_audit import FleetAudit
from safegap.sumo.obstacles import Obstacles
from safegap.sumo.step_method import check_step
from safegap.sumo.vehicles import Vehicles, differing

_ROUNDING = 1e-6
_NO_LEAD = "", math.nan
_FOE_MARK_M = -1000  # SUMO's mark for a foe across a junction, which it mostly gives as 0


class _Speeds(dict[str, float]):
    """Asks SUMO only for those that are not known."""

    def __init__(self, api: Any, vehicles: Vehicles) -> None:
        super().__init__(zip(vehicles.ids, vehicles.speed_mps.tolist()))
        self[""] = math.nan
        self._api = api

    def __missing__(self, vehicle_id: str) -> float:
        return float(self._api.getSpeed(vehicle_id))


class Leads:
    def __init__(self, api: Any, vehicles: Vehicles, obstacles: Obstacles, audit: FleetAudit, *,
                 step_s: float, ballistic: bool, look_ahead_m: float) -> None:
        self._api = api
        self._vehicles = vehicles
        self._obstacles = obstacles
        self._audit = audit
        self._step_s = step_s
        self._ballistic = ballistic
        self._look_ahead_m = float(look_ahead_m)
        self._serials = count(1)

    def read(self, brake_mps2: float, accel_mps2: float) -> None:
        """The arguments are the config's limits on a lead."""
        api, v, step_s = self._api, self._vehicles, self._step_s
        found = [each or _NO_LEAD for each in map(api.getLeader, v.ids, repeat(self._look_ahead_m))]
        ids = [each[0] for each in found]
        speed_mps = np.fromiter(map(_Speeds(api, v).__getitem__, ids), float, len(ids))
        gap_m = np.array([each[1] for each in found])
        gap_m[gap_m < _FOE_MARK_M] = 0
        gap_m += v.min_gap_m  # getLeader measures from minGap ahead of the bumper.
        gap_m[np.isnan(speed_mps)] = math.nan

        accel = (speed_mps - v.lead_speed_mps) / step_s
        beyond_limits = (accel < -brake_mps2 - _ROUNDING) | (accel > accel_mps2 + _ROUNDING)
        if self._ballistic:
            due_m = (speed_mps + v.lead_speed_mps) / 2 * step_s
            # What a lead within its limits can gain or lose on an even change of speed.
            slack_m = max(brake_mps2, accel_mps2) * step_s**2 / 8
        else:
            due_m, slack_m = speed_mps * step_s, _ROUNDING
        # A teleport, or a foe that crosses at a junction.
        covered_m = gap_m - v.gap_m + v.distance_m
        jumps = abs(covered_m - due_m) > slack_m
        v.queued[:] = (gap_m == v.gap_m) & (v.speed_mps + v.planned_from_mps + speed_mps
                                            + v.lead_speed_mps == 0)
        from_mps = v.lead_speed_mps.copy()
        v.gap_m[:], v.lead_speed_mps[:] = gap_m, speed_mps

        for row in (beyond_limits | jumps).nonzero()[0].tolist():
            if ids[row] == v.lead_ids[row]:
                if jumps[row] and not self._ballistic:  # A ballistic SUMO never turns back.
                    check_step(ids[row], covered_m[row], from_mps[row], speed_mps[row], step_s,
                               ballistic=False)
                self._audit.report.leads_beyond_limits += bool(beyond_limits[row])
                self._audit.report.lead_jumps += not beyond_limits[row]
                self._name(row, again=True)
        for row in differing(ids, v.lead_ids):
            v.lead_ids[row] = ids[row]
            v.lead_decel_mps2[row] = api.getApparentDecel(ids[row]) if ids[row] else math.nan
            self._name(row, again=False)

    def _name(self, row: int, again: bool) -> None:
        v = self._vehicles
        rear, name = v.ids[row], v.lead_ids[row]
        was_obstacle = self._obstacles.hand_over(rear, name, v.gap_m.item(row))
        if not was_obstacle and (again or name in self._obstacles.of(rear)):
            name += f" {next(self._serials)}"  # No ID of SUMO's has a space.
        v.lead_names[row] = name
        self._audit.new_lead(row, was_obstacle)
