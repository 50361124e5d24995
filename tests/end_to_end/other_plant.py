"""Vehicles as other people's simulators move them, each behind a lead of its own, driven by a real
server. It shares no code with the filter, its simulator or its falsifier."""

import itertools
import math
import types

import numpy as np
from calls import configure
from support.server import pb

FINE_STEP_S = 0.005
_fleet_numbers = itertools.count()


class OtherPlant:
    """`truth` is a config that the plant keeps to; the server is told `declared`, or the same.
    It takes `parts` steps between two states, if that is given."""

    def __init__(self, server, speeds, truth, grade=0.0, declared=None, margin_m=70, parts=None):
        self.server, self.truth = server, truth
        self.fleet = f"other-{next(_fleet_numbers)}"
        self.declare(truth if declared is None else declared)
        self.period_s = truth.get("control_period_s", 0.1)
        self.integrator = truth.get("integrator", pb.INTEGRATOR_CONTINUOUS)
        continuous = self.integrator == pb.INTEGRATOR_CONTINUOUS
        self.parts = parts or (round(self.period_s / FINE_STEP_S) if continuous else 1)
        angle = math.atan(grade)
        self.pull, self.drag = 9.81 * (math.sin(angle) + 0.006 * math.cos(angle)), 0.000428
        if truth.get("net_acceleration"):
            self.pull = self.drag = 0
        self.speed = np.array(speeds, float)
        self.lead_speed = self.speed.copy()
        self.gap = np.zeros(len(speeds))
        self.gap += margin_m - self.margin
        self.input = self.output = self.pull + self.drag * self.speed ** 2
        self.in_flight = []
        self.ticks = 0
        self.random = np.random.default_rng(1)

    @property
    def margin(self):
        return (self.gap - self.truth.get("standstill_gap_m", 5)
                - self.truth.get("time_headway_s", 2) * self.speed)

    def declare(self, config):
        return configure(self.server, self.fleet, **config)

    def drive(self, duration_s, lead_accel=0.0, worst=False):
        """A row for each tick and a column for each vehicle. At its `worst`, each command is late
        and the wind is from behind; otherwise both are drawn. `lead_accel` may be a function."""
        guaranteed, margins, reasons = [], [], set()
        for _ in range(round(duration_s / self.period_s)):
            now_s = self.ticks * self.period_s
            answers = self._ask(now_s)
            guaranteed.append([answer.guaranteed for answer in answers])
            reasons.update(*(answer.diagnostics.reasons for answer in answers))
            lateness, wind = (1, 1) if worst else self.random.choice([-1, 1], 2)
            delay_s = (self.truth.get("delay_s", 0)
                       + lateness * self.truth.get("delay_tolerance_s", 0))
            self.in_flight.append((now_s + delay_s, np.array([a.accel_mps2 for a in answers])))
            lowest = self.margin
            step_s = self.period_s / self.parts
            for part in range(self.parts):
                self._step(now_s + part * step_s, step_s,
                           lead_accel(now_s) if callable(lead_accel) else lead_accel,
                           wind * self.truth.get("accel_tolerance_mps2", 0))
                lowest = np.minimum(lowest, self.margin)
            margins.append(lowest)
            self.ticks += 1
        return types.SimpleNamespace(guaranteed=np.array(guaranteed), margin=np.array(margins),
                                     reasons=reasons)

    def _ask(self, now_s):
        request = pb.FilterRequest(fleet_id=self.fleet)
        for n, (speed, gap, lead_speed) in enumerate(zip(self.speed, self.gap, self.lead_speed)):
            request.states.add(vehicle_id=str(n), time_s=now_s, speed_mps=speed, gap_m=gap)
            request.lead_speeds.add(vehicle_id=str(n), time_s=now_s, speed_mps=lead_speed)
        return self.server.stub.Filter(request).commands

    def _step(self, now_s, step_s, lead_accel, gust):
        while self.in_flight and self.in_flight[0][0] <= now_s + 1e-9:
            self.input = self.in_flight.pop(0)[1]
        most = self.truth.get("max_jerk_mps3", math.inf) * step_s
        share = step_s / max(self.truth.get("actuator_lag_s", 0), step_s)
        before = self.output
        self.output = before + np.clip(share * (self.input - before), -most, most)
        ramps = self.parts > 1 and (most < math.inf or share < 1)
        power = self.truth.get("max_power_w_per_kg", math.inf) / np.maximum(self.speed, 1e-9)
        u = np.minimum(0.5 * (before + self.output) if ramps else self.output, power)
        self.speed, travel = self._move(
            self.speed, u + gust - self.pull - self.drag * self.speed ** 2, step_s)
        self.lead_speed, lead_travel = self._move(self.lead_speed, lead_accel, step_s)
        self.gap += lead_travel - travel

    def _move(self, speed, accel, step_s):
        after = np.maximum(speed + accel * step_s, 0)
        weight = {pb.INTEGRATOR_FORWARD_EULER: 0, pb.INTEGRATOR_CONTINUOUS: 0.5,
                  pb.INTEGRATOR_SEMI_IMPLICIT_EULER: 1}[self.integrator]
        return after, (speed + weight * (after - speed)) * step_s
