"""Other people's simulators, each with its own way to step, for the tests of advice."""

import dataclasses
import math
import random
import struct
from typing import Callable

from calls import configure
from support.server import pb

G = 9.81
DRAG_PER_M, ROLLING = 0.000428, 0.006  # the default truck's
FINE_STEPS = 20


def float32(value):
    return struct.unpack("f", struct.pack("f", value))[0]


def waves(time_s):
    return 1.2 * math.cos(0.6 * time_s)


@dataclasses.dataclass
class Habits:
    """What a simulator does, whatever its user declares."""

    step_s: float = 0.1
    integrator: str = "continuous"  # or "forward" or "semi"
    net: bool = False
    delay_s: float = 0
    lag_s: float = 0
    jerk_mps3: float = math.inf
    grade: Callable[[float], float] = lambda position_m: 0
    lead_accel: Callable[[float], float] = waves
    lead_speed_every: int = 1  # ticks; 0: never
    lead_speed_late: int = 0  # ticks
    lead_speed_id: str | None = None  # rows only; None: the state's
    gap_noise_m: float = 0
    speed_noise_mps: float = 0
    gaps_lost: float = 0  # a share
    ticks_lost: float = 0
    jitter: float = 0  # of the step, as a share
    cut_in_every: int = 0  # ticks
    named_leads: bool = True
    single_precision: bool = False


class Pair:
    """A vehicle and its lead."""

    def __init__(self, number):
        self.id, self.lead_id = f"v{number}", "lead"
        self.phase_s = 1.7 * number
        self.x, self.v, self.u = 300.0 * (number % 7), 18.0 + number % 5, 0.0
        self.lead_x, self.lead_v = self.x + 2 * self.v + 14.3, self.v
        self.commands = [(-math.inf, 0.0)]
        self.lead_speeds = []

    def advance(self, habits, time_s, step_s):
        fine = habits.integrator == "continuous"
        parts = FINE_STEPS if fine else 1
        dt = step_s / parts
        share = {"continuous": 0.5, "forward": 0, "semi": 1}[habits.integrator]  # of the new speed
        for part in range(parts):
            now_s = time_s + part * dt
            while self.commands[1:] and self.commands[1][0] + habits.delay_s <= now_s + 1e-9:
                del self.commands[0]
            accel = self._actuate(habits, dt)
            if not habits.net:
                slope = math.atan(habits.grade(self.x))
                accel -= G * (math.sin(slope) + ROLLING * math.cos(slope)) + DRAG_PER_M * self.v**2
            v = max(self.v + accel * dt, 0)
            lead_v = max(self.lead_v + habits.lead_accel(now_s + self.phase_s) * dt, 0)
            self.x += (self.v + share * (v - self.v)) * dt
            self.lead_x += (self.lead_v + share * (lead_v - self.lead_v)) * dt
            self.v, self.lead_v = v, lead_v
        if habits.single_precision:
            self.x, self.v, self.lead_x, self.lead_v = map(
                float32, (self.x, self.v, self.lead_x, self.lead_v))

    def _actuate(self, habits, dt):
        """The mean u over dt."""
        before, wanted = self.u, self.commands[0][1]
        if habits.lag_s:
            self.u = wanted + (before - wanted) * math.exp(-dt / habits.lag_s)
            return wanted + (before - self.u) * habits.lag_s / dt
        most = habits.jerk_mps3 * dt
        self.u += min(max(wanted - before, -most), most)
        return self.u if most == math.inf else (before + self.u) / 2


class Simulator:
    """Drives some pairs through a server, and keeps every piece of advice that it was given."""

    def __init__(self, server, config=None, vehicles=1, shape="rows", fleet_id="", **habits):
        self.server, self.shape, self.fleet_id = server, shape, fleet_id
        self.habits = Habits(**habits)
        self.pairs = [Pair(number) for number in range(vehicles)]
        self.time_s, self.ticks = 0.0, 0
        self.random = random.Random(1)
        self.writer = pb.Writer(id=1)
        self.advice, self.ever = {}, {}
        self.config = {"control_period_s": self.habits.step_s, **(config or {})}
        self.declare()

    def declare(self, **fields):
        self.config.update(fields)
        configure(self.server, self.fleet_id, **self.config)

    def run(self, duration_s):
        """Returns the advice of the last receipt, as messages by field."""
        end_s = self.time_s + duration_s
        while self.time_s < end_s - 1e-6:
            if self.random.random() >= self.habits.ticks_lost:
                self._tick()
            self.coast(1)
        return self.advice

    def coast(self, steps):
        """Moves on with no word to the server."""
        habits = self.habits
        for _ in range(steps):
            step_s = habits.step_s * (1 + self.random.uniform(-1, 1) * habits.jitter)
            self.ticks += 1
            for pair in self.pairs:
                pair.advance(habits, self.time_s, step_s)
                if habits.cut_in_every and self.ticks % habits.cut_in_every == 0:
                    pair.lead_x = pair.x + self.random.uniform(25, 70)
                    pair.lead_v = max(pair.v + self.random.uniform(-2, 2), 10)
                    pair.lead_id = f"lead-{self.ticks}"
            self.time_s += step_s

    def _sense(self, pair):
        habits = self.habits

        def noisy(value, noise):
            return value + self.random.uniform(-noise, noise)

        lost = self.random.random() < habits.gaps_lost
        state = dict(vehicle_id=pair.id, time_s=self.time_s, nominal_accel_mps2=1,
                     speed_mps=noisy(pair.v, habits.speed_noise_mps),
                     gap_m=None if lost else noisy(pair.lead_x - pair.x, habits.gap_noise_m),
                     lead_id=pair.lead_id if habits.named_leads else "")
        due = habits.lead_speed_every and self.ticks % habits.lead_speed_every == 0
        pair.lead_speeds.append(due and dict(
            vehicle_id=pair.id, time_s=self.time_s,
            lead_id=habits.lead_speed_id or state["lead_id"],
            speed_mps=noisy(pair.lead_v, habits.speed_noise_mps)))
        arrived = len(pair.lead_speeds) > habits.lead_speed_late
        return state, pair.lead_speeds.pop(0) if arrived else None

    def _call(self, method, request):
        request.fleet_id = self.fleet_id
        request.writer.CopyFrom(self.writer)
        response = method(request)
        self.writer.bookmark.CopyFrom(response.receipt.bookmark)
        self.advice = {advice.field: advice.message for advice in response.receipt.advice}
        assert len(self.advice) == len(response.receipt.advice)
        self.ever.update(self.advice)
        return response

    def _rows(self, sensed):
        response = self._call(self.server.stub.Filter, pb.FilterRequest(
            states=[state for state, _ in sensed],
            lead_speeds=[lead for _, lead in sensed if lead]))
        assert not any(command.HasField("error") for command in response.commands), response
        return [command.accel_mps2 for command in response.commands]

    def _columns(self, sensed):
        states = [state for state, _ in sensed]
        response = self._call(self.server.stub.FilterColumns, pb.FilterColumnsRequest(
            vehicle_ids=[s["vehicle_id"] for s in states], lead_ids=[s["lead_id"] for s in states],
            time_s=[self.time_s], speed_mps=[s["speed_mps"] for s in states],
            gap_m=[math.inf if s["gap_m"] is None else s["gap_m"] for s in states],
            nominal_accel_mps2=[s["nominal_accel_mps2"] for s in states],
            lead_speed_mps=[lead["speed_mps"] if lead else math.nan for _, lead in sensed],
            lead_speed_time_s=[lead["time_s"] if lead else 0 for _, lead in sensed]))
        assert not response.errors, response
        return response.accel_mps2

    def _tick(self):
        sensed = [self._sense(pair) for pair in self.pairs]
        if self.shape == "one by one":
            commands = [self._rows([one])[0] for one in sensed]
        else:
            commands = self._rows(sensed) if self.shape == "rows" else self._columns(sensed)
        for pair, command in zip(self.pairs, commands):
            pair.commands.append((self.time_s, command))
