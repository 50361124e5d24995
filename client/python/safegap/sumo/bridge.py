"""The loop between SUMO, the service and the plant."""

import math
from dataclasses import dataclass
from typing import Any

from safegap.client import Client
from safegap.errors import Error
from safegap.messages import make_config
from safegap.sumo.actuators import delay_steps
from safegap.sumo.audit import Audit, Report
from safegap.sumo.nominal import Nominal
from safegap.sumo.plant import GRAVITY_MPS2, Plant
from safegap.v1.config_pb2 import (INTEGRATOR_CONTINUOUS, INTEGRATOR_SEMI_IMPLICIT_EULER,
                                   Integrator, VehicleConfig)

# SUMO's checks of safe speed, acceleration and deceleration are off, so a set speed is taken as it
# is. Right of way and red lights still count in the speed that its model wishes.
_SPEED_MODE = 0b11000
_ROUNDING = 1e-6


class BridgeError(Error):
    """The simulation cannot be made to fit the config."""


@dataclass
class _Lead:
    id: str = ""  # SUMO's; empty with no lead
    name: str = ""  # the service's, which also changes when the same vehicle jumps
    gap_m: float = math.inf
    speed_mps: float = math.nan


@dataclass
class _Vehicle:
    id: str
    plant: Plant
    nominal: Nominal
    min_gap_m: float
    speed_mps: float
    lead: _Lead
    nominal_mps2: float = 0.0
    guaranteed: bool = False
    # Of the last step: the speed from which SUMO planned it, and the plant's distance.
    planned_from_mps: float | None = None
    distance_m: float = 0.0


class Bridge:
    """Drives the vehicles of the given vTypes through the filter and the plant.

    `sumo` is the traci or libsumo module, or a TraCI connection, with a simulation started. Call
    step() in place of its simulationStep(). The bridge configures the client's fleet, with `config`
    and `fields` as in Client.configure, and SUMO's own step and integrator. With `filtered=False`
    the same plant follows SUMO's model alone, for comparison.
    """

    def __init__(self, sumo: Any, client: Client, *vehicle_types: str,
                 config: VehicleConfig | None = None, filtered: bool = True,
                 look_ahead_m: float = 500.0, **fields: float | str) -> None:
        self._sumo = sumo
        self._client = client
        self._types = frozenset(vehicle_types)
        self._filtered = filtered
        self._look_ahead_m = look_ahead_m
        self._step_s: float = sumo.simulation.getDeltaT()
        self._layer = make_config(config, **fields)
        self._layer.control_period_s = self._step_s
        self._ballistic = sumo.simulation.getOption("step-method.ballistic") == "true"
        self._config = self._configure()
        self._audit = Audit(self._config)
        self._departures_s: dict[str, float] = {}
        self._vehicles: dict[str, _Vehicle] = {}
        self._start_speeds_mps: dict[str, float] = {}
        self._lead_count = 0
        present = sumo.vehicle.getIDList()
        self._welcome(present)
        self._control(present)

    @property
    def report(self) -> Report:
        return self._audit.report

    @property
    def config(self) -> VehicleConfig:
        """The config in force, whose limits on leads rise to cover each vehicle that departs."""
        return self._config

    @property
    def guaranteed(self) -> dict[str, str]:
        """The lead of each vehicle whose latest answer is guaranteed."""
        return {v.id: v.lead.id for v in self._vehicles.values() if v.guaranteed}

    def step(self) -> None:
        """Advances SUMO by one step, and sets the speeds for the next."""
        self._set_start_speeds()
        self._sumo.simulationStep()
        simulation = self._sumo.simulation
        for collision in simulation.getCollisions():
            if collision.collider in self._departures_s:
                self._audit.collision(collision.collider, collision.victim)
        for vehicle_id in simulation.getStartingTeleportIDList():
            self._release(vehicle_id)
        arrived = simulation.getArrivedIDList()
        for vehicle_id in arrived:
            if vehicle_id in self._departures_s:
                self._audit.arrival(simulation.getTime() - self._departures_s[vehicle_id])
        present = self._sumo.vehicle.getIDList()
        self._welcome([i for i in simulation.getDepartedIDList() if i not in arrived])
        # Those that teleport or park, and any that the caller has removed, are off the road too.
        for vehicle_id in sorted(self._vehicles.keys() - present):
            self._release(vehicle_id)
        for vehicle_id in arrived:
            self._departures_s.pop(vehicle_id, None)
        self._control(present)

    def _configure(self) -> VehicleConfig:
        """Declares how SUMO steps, and returns the config in force if the plant can follow it."""
        integrator = INTEGRATOR_CONTINUOUS if self._ballistic else INTEGRATOR_SEMI_IMPLICIT_EULER
        if self._layer.integrator and self._layer.integrator != integrator:
            raise BridgeError(
                f"integrator must be unset or {Integrator.Name(integrator)}, since SUMO runs "
                f"{'with' if self._ballistic else 'without'} --step-method.ballistic")
        self._layer.integrator = integrator
        config = self._client.configure(self._layer)
        if not self._ballistic and config.integrator != integrator:
            raise BridgeError("the server is too old for Euler steps; start SUMO with "
                              "--step-method.ballistic")
        config.integrator = integrator  # which such a server leaves out
        if delay_steps(config) is None:
            raise BridgeError(f"delay_s is {config.delay_s:g}; with --step-method.ballistic it "
                              f"must be a multiple of SUMO's step length, {self._step_s:g} s, or "
                              "within delay_tolerance_s of one")
        return config

    def _welcome(self, vehicle_ids: list[str]) -> None:
        """Notes departures. Any of them may become a lead, so the config must cover them all."""
        api, c = self._sumo.vehicle, self._config
        brake, accel = c.lead_max_brake_mps2, c.lead_max_accel_mps2
        for vehicle_id in vehicle_ids:
            # SUMO gives a vehicle that was changed through TraCI a type of its own, TYPE@VEHICLE.
            if api.getTypeID(vehicle_id).removesuffix("@" + vehicle_id) in self._types:
                self._departures_s[vehicle_id] = self._sumo.simulation.getTime()
                self.report.vehicles += 1
                road = GRAVITY_MPS2 * (c.max_grade + c.rolling_resistance) + c.accel_tolerance_mps2
                drag = c.drag_per_m * min(api.getMaxSpeed(vehicle_id), 60)**2
                brake = max(brake, math.ceil(10 * (c.max_brake_mps2 + road + drag)) / 10)
                accel = max(accel, c.max_accel_mps2 + road)
            else:
                brake = max(brake, api.getEmergencyDecel(vehicle_id), api.getDecel(vehicle_id))
                accel = max(accel, api.getAccel(vehicle_id))
        if (brake, accel) != (c.lead_max_brake_mps2, c.lead_max_accel_mps2):
            self._layer.lead_max_brake_mps2, self._layer.lead_max_accel_mps2 = brake, accel
            self._config = self._configure()
            self._audit.end_all_promises()

    def _release(self, vehicle_id: str) -> None:
        if self._vehicles.pop(vehicle_id, None) is not None:
            self._audit.end_promise(vehicle_id)
            if self._filtered:
                self._client.delete_vehicle(vehicle_id, missing_ok=True)

    def _control(self, present: list[str]) -> None:
        for vehicle_id in present:
            if vehicle_id not in self._departures_s:
                continue
            if self._sumo.vehicle.getLaneID(vehicle_id):
                self._read(vehicle_id)
            else:
                self._release(vehicle_id)
        vehicles = list(self._vehicles.values())
        commands = [v.nominal_mps2 for v in vehicles]
        if self._filtered:
            answers = self._client.filter_columns(
                list(self._vehicles), time_s=self._sumo.simulation.getTime(),
                speed_mps=[v.speed_mps for v in vehicles], gap_m=[v.lead.gap_m for v in vehicles],
                lead_speed_mps=[v.lead.speed_mps for v in vehicles],
                lead_ids=[v.lead.name for v in vehicles], nominal_accel_mps2=commands)
            commands = answers.accel_mps2.tolist()
            for v, guaranteed in zip(vehicles, answers.guaranteed.tolist()):
                v.guaranteed = guaranteed
                self._audit.answer(v.id, v.lead.id, v.lead.gap_m, v.speed_mps, guaranteed)
        for v, command in zip(vehicles, commands):
            self._drive(v, command)

    def _read(self, vehicle_id: str) -> None:
        api = self._sumo.vehicle
        speed_mps = api.getSpeed(vehicle_id)
        slope_rad = 0.0 if self._config.net_acceleration else math.radians(api.getSlope(vehicle_id))
        if abs(grade := math.tan(slope_rad)) > self._config.max_grade:
            raise BridgeError(f"vehicle {vehicle_id!r} meets a grade of {grade:.4f} on lane "
                              f"{api.getLaneID(vehicle_id)!r}, but max_grade is "
                              f"{self._config.max_grade:g}")
        v = self._vehicles.get(vehicle_id)
        if v is not None and abs(speed_mps - v.speed_mps) > _ROUNDING:
            # SUMO has stopped it dead, as at the end of a lane. What the filter knew is void.
            self.report.speed_overrides += 1
            self._release(vehicle_id)
            v = None
        if v is None:
            api.setSpeedMode(vehicle_id, _SPEED_MODE)
            plant = Plant(self._config, speed_mps, slope_rad)
            v = _Vehicle(vehicle_id, plant, Nominal(api, vehicle_id, plant, self._step_s),
                         api.getMinGap(vehicle_id), speed_mps, _Lead())
            self._vehicles[vehicle_id] = v
        self.report.samples_with_rounded_grade += v.plant.feel(slope_rad)
        v.lead = self._read_lead(v)
        v.nominal_mps2 = v.nominal.command(speed_mps, v.planned_from_mps, v.lead.id,
                                           v.lead.speed_mps, v.lead.gap_m - v.min_gap_m)
        self._audit.sample(v.id, v.lead.id, v.lead.gap_m, speed_mps)

    def _read_lead(self, v: _Vehicle) -> _Lead:
        api, c, before = self._sumo.vehicle, self._config, v.lead
        lead_id, distance_m = api.getLeader(v.id, self._look_ahead_m) or ("", 0)
        if not lead_id:
            return _Lead()
        if distance_m < -1000:  # SUMO's mark for a foe across a junction, mostly given as 0.
            distance_m = 0
        # getLeader measures from minGap ahead of the bumper.
        lead = _Lead(lead_id, before.name, distance_m + v.min_gap_m, api.getSpeed(lead_id))
        if lead_id == before.id:
            accel = (lead.speed_mps - before.speed_mps) / self._step_s
            moved_m = lead.gap_m - before.gap_m + v.distance_m
            if self._ballistic:
                due_m = (lead.speed_mps + before.speed_mps) / 2 * self._step_s
                # What a lead within its limits can gain or lose on an even change of speed.
                slack_m = max(c.lead_max_brake_mps2, c.lead_max_accel_mps2) * self._step_s**2 / 8
            else:
                due_m, slack_m = lead.speed_mps * self._step_s, _ROUNDING
            if not -c.lead_max_brake_mps2 - _ROUNDING <= accel <= c.lead_max_accel_mps2 + _ROUNDING:
                self.report.leads_beyond_limits += 1
            elif abs(moved_m - due_m) > slack_m:
                self.report.lead_jumps += 1  # a teleport, or a foe that crosses at a junction
            else:
                return lead
            self._audit.end_promise(v.id)
        self._lead_count += 1
        lead.name = str(self._lead_count)
        return lead

    def _drive(self, v: _Vehicle, command_mps2: float) -> None:
        start_mps = v.speed_mps
        v.speed_mps, v.distance_m = v.plant.step(command_mps2, start_mps)
        self._sumo.vehicle.setSpeed(v.id, v.speed_mps)
        if not self._ballistic:
            v.planned_from_mps = start_mps
            return
        # A ballistic step covers the mean of the two speeds. Where the vehicle stops within it, or
        # its acceleration varies, SUMO needs another first speed to cover the plant's distance.
        v.planned_from_mps = max(2 * v.distance_m / self._step_s - v.speed_mps, 0.0)
        if abs(v.planned_from_mps - start_mps) > 1e-9:
            self._start_speeds_mps[v.id] = v.planned_from_mps

    def _set_start_speeds(self) -> None:
        """Done at the last moment, so that the caller reads true speeds between steps."""
        if self._start_speeds_mps:
            for vehicle_id in self._start_speeds_mps.keys() & self._sumo.vehicle.getIDList():
                self._sumo.vehicle.setPreviousSpeed(vehicle_id, self._start_speeds_mps[vehicle_id])
            self._start_speeds_mps.clear()
