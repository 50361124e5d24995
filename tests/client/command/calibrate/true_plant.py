"""A vehicle that is not as its config says, behind a lead, driven by a real server. It shares no
code with the calibration, the filter or its simulator."""

import collections
import dataclasses
import itertools
import math
import random
import types

from google.protobuf import json_format
from support.server import pb

G = 9.81
FINE_STEP_S = 0.01
_fleet_numbers = itertools.count()


@dataclasses.dataclass
class Truth:
    """What the simulator does."""

    period_s: float = 0.1
    period_jitter: float = 0  # a share
    integrator: str = "continuous"  # or "forward" or "semi"
    parts: int = 1  # Euler steps between two states
    net: bool = False
    delay_s: float = 0
    delay_jitter_s: float = 0
    lag_s: float = 0
    jerk_mps3: float = math.inf
    brake_mps2: float = math.inf
    engine_mps2: float = math.inf
    power_w_per_kg: float = math.inf
    brake_share: float = 1
    engine_share: float = 1
    drag_per_m: float = 0.000428
    rolling: float = 0.006
    grade: float = 0
    hills: float = 0  # how far the grade swings about that
    gust_mps2: float = 0
    speed_noise_mps: float = 0
    gap_noise_m: float = 0
    lead_speed_noise_mps: float = 0
    lead_speed_every: int = 1  # states; 0: never
    states_lost: float = 0  # a share


def waves(time_s):
    """The lead's acceleration in wavy traffic."""
    return 1.2 * math.cos(0.6 * time_s)


def waves_and_a_stop(time_s):
    """The same, but after a minute the lead brakes fully, waits and drives off."""
    if 63 <= time_s < 88:
        return -6 if time_s < 73 else 1.3
    return waves(time_s)


class Vehicle:
    """Its `rows` hold each state that was sent, with its command."""

    def __init__(self, server, truth, config=None, fleet=None, name="v", speed_mps=20, seed=0):
        self.server, self.truth, self.name = server, truth, name
        self.fleet = f"plant-{next(_fleet_numbers)}" if fleet is None else fleet
        self.config = server.stub.Configure(pb.ConfigureRequest(
            fleet_id=self.fleet, vehicle_ids=[name],
            config=json_format.ParseDict(config or {}, pb.VehicleConfig()))).config
        self.random = random.Random(seed)
        self.phases = [self.random.uniform(0, 2 * math.pi) for _ in range(2)]
        self.rows = []
        self.restart(speed_mps)

    def restart(self, speed_mps):
        """Starts an episode, at time 0 and 40 m beyond the margin."""
        self.time_s = self.position_m = self.input = self.output = self.gust = 0.0
        self.speed = self.lead_speed = speed_mps
        self.gap = 0
        self.gap = 40 - self.margin
        self.in_flight = collections.deque()
        self.applied = None

    @property
    def margin(self):
        return self.gap - self.config.standstill_gap_m - self.config.time_headway_s * self.speed

    def drive(self, duration_s, lead_accel, driver=None, refused=False, worst=False):
        """Returns each answer's promise and reasons, and the lowest h until the next. A `driver`'s
        u takes the place of the commands. At its `worst` each command is late, and the wind is
        from behind."""
        truth = self.truth
        run = types.SimpleNamespace(guaranteed=[], margin=[], reasons=set())
        end_s = self.time_s + duration_s
        while self.time_s < end_s - 1e-6:
            if self.random.random() >= truth.states_lost:
                answer = self._ask(refused)
                run.guaranteed.append(answer.guaranteed)
                run.margin.append(self.margin)
                run.reasons.update(answer.diagnostics.reasons)
                late = 1 if worst else self.random.uniform(-1, 1)
                self.in_flight.append((self.time_s + truth.delay_s + late * truth.delay_jitter_s,
                                       answer.fallback_accel_mps2 or answer.accel_mps2))
            if worst or self.random.random() < truth.period_s:
                self.gust = truth.gust_mps2 * (1 if worst else self.random.uniform(-1, 1))
            lowest = self._pass_period(lead_accel(self.time_s), driver)
            if run.margin:
                run.margin[-1] = min(run.margin[-1], lowest)
        return run

    def _ask(self, refused):
        def read(value, noise):
            return value + self.random.uniform(-noise, noise)

        truth = self.truth
        row = dict(time_s=self.time_s,
                   speed_mps=math.nan if refused else read(self.speed, truth.speed_noise_mps),
                   gap_m=read(self.gap, truth.gap_noise_m), applied_accel_mps2=self.applied)
        request = pb.FilterRequest(fleet_id=self.fleet, states=[dict(row, vehicle_id=self.name)])
        if truth.lead_speed_every and len(self.rows) % truth.lead_speed_every == 0:
            row["lead_speed_mps"] = read(self.lead_speed, truth.lead_speed_noise_mps)
            request.lead_speeds.add(vehicle_id=self.name, time_s=self.time_s,
                                    speed_mps=row["lead_speed_mps"])
        answer = self.server.stub.Filter(request).commands[0]
        self.rows.append(dict(row, command_mps2=answer.fallback_accel_mps2 or answer.accel_mps2))
        return answer

    def _pass_period(self, lead_accel, driver):
        truth = self.truth
        unevenness = truth.period_jitter * self.random.uniform(-1, 1)
        end_s = self.time_s + truth.period_s * (1 + unevenness)
        smooth = truth.integrator == "continuous"
        step_s = FINE_STEP_S if smooth else (end_s - self.time_s) / truth.parts
        lowest = math.inf
        while self.time_s < end_s - 1e-9:
            while self.in_flight and self.in_flight[0][0] <= self.time_s + 1e-9:
                self.input = self.in_flight.popleft()[1]
            until_s = min(self.time_s + step_s, end_s)
            if smooth and self.in_flight:
                until_s = min(until_s, self.in_flight[0][0])
            u = self._actuate(until_s - self.time_s, smooth)
            self._move(u if driver is None else driver, lead_accel, until_s - self.time_s)
            self.time_s = until_s
            lowest = min(lowest, self.margin)
        self.time_s, self.applied = round(end_s, 9), driver
        return lowest

    def _actuate(self, step_s, smooth):
        truth, before = self.truth, self.output
        most = truth.jerk_mps3 * step_s
        share = step_s / max(truth.lag_s + smooth * step_s / 2, step_s) if truth.lag_s else 1
        self.output += min(max(share * (self.input - before), -most), most)
        gradual = smooth and (truth.lag_s or most < math.inf)
        u = (before + self.output) / 2 if gradual else self.output
        if u < 0:
            return max(u * truth.brake_share, -truth.brake_mps2)
        return min(u * truth.engine_share, truth.engine_mps2,
                   truth.power_w_per_kg / max(self.speed, 1e-9))

    def _move(self, u, lead_accel, step_s):
        truth = self.truth
        accel = u + self.gust
        if not truth.net:
            angle = math.atan(truth.grade + truth.hills * (
                0.7 * math.sin(self.position_m / 130 + self.phases[0])
                + 0.3 * math.sin(self.position_m / 47 + self.phases[1])))
            accel -= (G * (math.sin(angle) + truth.rolling * math.cos(angle))
                      + truth.drag_per_m * self.speed ** 2)
        new = {"continuous": 0.5, "forward": 0, "semi": 1}[truth.integrator]
        speed = max(self.speed + accel * step_s, 0)
        lead_speed = max(self.lead_speed + lead_accel * step_s, 0)
        travel = (self.speed + new * (speed - self.speed)) * step_s
        self.gap += (self.lead_speed + new * (lead_speed - self.lead_speed)) * step_s - travel
        self.position_m += travel
        self.speed, self.lead_speed = speed, lead_speed


def validate(server, truth, config, speed_mps=20, seed=1):
    """Follows for 70 s, calmly and then in waves, until the lead brakes fully."""
    vehicle = Vehicle(server, truth, config, speed_mps=speed_mps, seed=seed)
    runs = [vehicle.drive(28, lambda _: 0), vehicle.drive(42, lambda t: waves(t - 28)),
            vehicle.drive(15, lambda _: -6, worst=True)]
    guaranteed = [promise for run in runs for promise in run.guaranteed]
    margins = [margin for run in runs for margin in run.margin]
    promised = margins[guaranteed.index(True):] if any(guaranteed) else []
    return types.SimpleNamespace(
        guaranteed_share=sum(guaranteed) / len(guaranteed), lowest_margin_m=min(margins),
        mean_margin_m=sum(runs[1].margin) / len(runs[1].margin),
        false_promise=any(margin < 0 for margin in promised),
        reasons=set().union(*(run.reasons for run in runs)))
