"""The loop between SUMO, the service and the plant."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from safegap.client import Client
from safegap.messages import make_config
from safegap.sumo import checks
from safegap.sumo.actuators import delay_steps
from safegap.sumo.configs import Configs
from safegap.sumo.errors import BridgeError
from safegap.sumo.fleet_audit import FleetAudit
from safegap.sumo.fleet_nominal import FleetNominal
from safegap.sumo.fleet_plant import FleetPlant
from safegap.sumo.insertions import Insertions
from safegap.sumo.lane_changes import LaneChanges
from safegap.sumo.leads import Leads
from safegap.sumo.merges import Merges
from safegap.sumo.models import check_models
from safegap.sumo.motion import Motion
from safegap.sumo.network import Network
from safegap.sumo.obstacles import Obstacles
from safegap.sumo.previews import Previews
from safegap.sumo.report import Report
from safegap.sumo.selection import Selection
from safegap.sumo.standoffs import Standoffs
from safegap.sumo.step_method import StepMethodWatch
from safegap.sumo.stop_lines import StopLines
from safegap.sumo.vehicles import Vehicle, Vehicles
from safegap.sumo.ways import Ways
from safegap.v1.config_pb2 import POLICY_GUARDED, VehicleConfig

__all__ = ["Bridge", "BridgeError"]

# How often routes, limits, stops and wishes to change lane are read. A vehicle that must change
# lane is reviewed twice as often.
_SURVEY_S = 1.0


class Bridge:
    """Drives some of SUMO's vehicles through the filter and the plant.

    `sumo` is the traci or libsumo module, or a TraCI connection, with a simulation started. Call
    step() in place of its simulationStep(). Each of `vehicle_types` names a vType or a
    vTypeDistribution, or is "all".

    The bridge configures the client's fleet, with `config` and `fields` as in Client.configure, and
    SUMO's own step and integrator. With `from_type`, these go on top of what each vehicle's type
    says; that is the default for "all" and for a distribution. With `filtered=False` the same plant
    follows SUMO's model alone, for comparison.
    """

    def __init__(self, sumo: Any, client: Client, *vehicle_types: str,
                 config: VehicleConfig | None = None, filtered: bool = True,
                 look_ahead_m: float = 500.0, from_type: bool | None = None,
                 **fields: float | str) -> None:
        checks.check_traci(sumo)
        checks.check_microscopic(sumo)
        self._step_method = StepMethodWatch(sumo)
        self._sumo = sumo
        self._client = client
        self._filtered = filtered
        self._selection = Selection(sumo, vehicle_types)
        check_models(sumo, self._selection)
        self._configs = Configs(sumo, client, make_config(config, **fields),
                                self._selection.is_group if from_type is None else from_type)
        api, common = sumo.vehicle, self._configs.fleet
        if not common.net_acceleration:
            checks.check_grades(sumo, self._selection, common.max_grade)

        step_s: float = common.control_period_s
        look_ahead_m = max(look_ahead_m, common.sensor_range_m)  # or that would be untrue
        self._survey_steps = max(round(_SURVEY_S / step_s), 1)
        self._vehicles = v = Vehicles(delay_steps(common) or 0)
        self._audit = FleetAudit(v)
        self._plant = FleetPlant(common, v)
        self._motion = Motion(api, v, self._plant, common)
        self._nominal = FleetNominal(api, v, self._plant, step_s)
        self._obstacles = Obstacles(api, v)
        self._leads = Leads(api, v, self._obstacles, self._audit, step_s=step_s,
                            ballistic=self._plant.continuous, look_ahead_m=look_ahead_m)
        network = Network(sumo)
        self._ways = Ways(api, network, v)
        self._insertions: Insertions | None = None
        self._lane_changes: LaneChanges | None = None
        self._standoffs = Standoffs(v, self._obstacles)
        if filtered and common.policy == POLICY_GUARDED:  # No other guarantees anything.
            previews = Previews(client, v, self._obstacles)
            self._stop_lines = StopLines(sumo, network, v, self._obstacles,
                                         Merges(v, self._obstacles, previews, self._standoffs))
            self._insertions = Insertions(sumo, v, previews, self.report, look_ahead_m)
            if float(sumo.simulation.getOption("lateral-resolution")) <= 0:
                self._lane_changes = LaneChanges(sumo, v, self._obstacles, previews, self.report,
                                                 (self._survey_steps + 1) // 2 * step_s)
        else:
            self._stop_lines = StopLines(sumo, network, v, None, None)

        self._steps = 0
        self._departures_s: dict[str, float] = {}
        self._control(api.getIDList(), inserted=False)

    @property
    def report(self) -> Report:
        return self._audit.report

    @property
    def config(self) -> VehicleConfig:
        """The fleet's config in force: with `from_type`, that of the commonest type. Its limits on
        leads rise to cover each vehicle that departs."""
        return self._configs.fleet

    @property
    def guaranteed(self) -> dict[str, str]:
        """The lead of each vehicle that has one, and whose latest answer is guaranteed."""
        v = self._vehicles
        return {vehicle_id: lead_id for vehicle_id, lead_id, guaranteed
                in zip(v.ids, v.lead_ids, v.guaranteed) if guaranteed and lead_id}

    def step(self) -> None:
        """Advances SUMO by one step, and sets the speeds for the next."""
        self._motion.before_step()
        self._sumo.simulationStep()
        self._step_method.check()
        self._steps += 1
        simulation = self._sumo.simulation
        for collision in simulation.getCollisions():
            if collision.collider in self._departures_s:
                self._audit.collision(collision.collider, collision.victim)
        teleported = simulation.getStartingTeleportIDList()
        self.report.teleports += sum(i in self._departures_s for i in teleported)
        self._release([*teleported, *simulation.getParkingStartingVehiclesIDList()])
        arrived = simulation.getArrivedIDList()
        for vehicle_id in arrived:
            if (departure_s := self._departures_s.pop(vehicle_id, None)) is not None:
                self._audit.arrival(simulation.getTime() - departure_s)
                if self._lane_changes:
                    self._lane_changes.wishes.forget(vehicle_id)
        self._control([i for i in simulation.getDepartedIDList() if i not in arrived],
                      inserted=True)

    def _control(self, departed: Sequence[str], inserted: bool) -> None:
        v, time_s = self._vehicles, self._sumo.simulation.getTime()
        limits = self._configs.lead_limits
        lanes, new = self._call_roll(departed, time_s)
        if self._configs.lead_limits != limits:
            self._audit.end_all_promises()
        if not v:
            return
        phase = self._steps % self._survey_steps
        self._ways.follow(lanes, time_s)
        if phase == 0:
            self._ways.survey()
            self._motion.act_every_step(v.ids)
        if inserted and self._insertions and (fresh := [i for i in departed if i in new]):
            self._insertions.review(fresh, time_s)
        new_rows = [v.rows[i] for i in new]
        self._motion.start_counting(new_rows)
        self.report.samples_with_rounded_grade += self._motion.read_road(new_rows)

        self._obstacles.begin_step(time_s)
        self._leads.read(*self._configs.lead_limits)
        if phase == 0:
            self._standoffs.resolve()
            self._audit.note_stalls(self._sumo.vehicle.getWaitingTime)
        coming = self._plant.foresee()
        lines_m = self._stop_lines.find(time_s, *coming)
        if self._lane_changes and phase in (0, self._survey_steps // 2):
            self._lane_changes.review(time_s, everyone=phase == 0)
        commands = self._nominal.commands(*coming, lines_m, self._ways.with_stops)
        guaranteed = np.zeros(len(v), np.bool_)
        if self._filtered:
            answers = self._client.filter_columns(
                v.ids, time_s=time_s, speed_mps=v.speed_mps, gap_m=np.fmin(v.gap_m, math.inf),
                lead_speed_mps=v.lead_speed_mps, lead_ids=v.lead_names,
                nominal_accel_mps2=commands, obstacles=self._obstacles.columns())
            commands, guaranteed = answers.accel_mps2, answers.guaranteed
        self._audit.sample(guaranteed)
        self._motion.drive(commands)

    def _call_roll(self, departed: Sequence[str], time_s: float) -> tuple[list[str], list[str]]:
        """Makes the table hold the filtered vehicles that are on the road. Returns the lane of
        each, and the IDs of those that are new in it."""
        api, v = self._sumo.vehicle, self._vehicles
        for vehicle_id in departed:
            if self._selection.has(vehicle_id):
                self._departures_s[vehicle_id] = time_s
                self.report.vehicles += 1
        self._configs.cover_others(i for i in departed if i not in self._departures_s)
        present = set(api.getIDList())
        if not present.issuperset(v.ids):  # They have arrived, or the caller has removed them.
            self._release([i for i in v.ids if i not in present])
        self._obstacles.end_ties(lambda vehicle_id: vehicle_id not in present)
        # SUMO has stopped them dead, as at a red light, or the caller has moved them. What the
        # filter knew is void.
        overridden, moved = self._motion.read()
        self.report.speed_overrides += len(overridden)
        self.report.position_overrides += len(moved)
        self._release(overridden + moved)
        new = [] if len(self._departures_s) == len(v) else [
            i for i in sorted(self._departures_s.keys() - v.rows.keys())
            if i in present and api.getLaneID(i)]
        if new:
            self._take_over(new)
        lanes = list(map(api.getLaneID, v.ids))
        if "" in lanes:  # The caller has moved some off the road.
            self._release([i for i, lane in zip(v.ids, lanes) if not lane])
            lanes = list(map(api.getLaneID, v.ids))
        return lanes, new

    def _take_over(self, vehicle_ids: list[str]) -> None:
        api, configs = self._sumo.vehicle, self._configs.declare(vehicle_ids)
        for i in vehicle_ids:
            self._vehicles.add(Vehicle(i, api.getVehicleClass(i), api.getLength(i)), configs[i],
                               speed_mps=api.getSpeed(i), odometer_m=0.0,
                               min_gap_m=api.getMinGap(i), **self._nominal.columns(i, configs[i]))
            self._motion.take_over(i)
            if self._lane_changes:
                self._lane_changes.wishes.take_over(i)

    def _release(self, vehicle_ids: Sequence[str]) -> None:
        """They have left the road, if only for a moment."""
        if vehicle_ids:
            self._obstacles.end_ties(set(vehicle_ids).__contains__)
        for vehicle_id in vehicle_ids:
            if vehicle_id in self._vehicles.rows:
                self._vehicles.remove(vehicle_id)
                self._configs.forget(vehicle_id)
