"""A truck behind a lead, driven by a real server. It shares no code with the filter or its
simulator: the motion is stepped here, a millisecond at a time, from the equations alone."""

import collections
import itertools
import math
import types

from calls import configure
from support.server import pb

STEP_S = 0.001
_fleet_numbers = itertools.count()


class Road:
    """Tests change the attributes between calls of drive(). `spoil(time_s, readings)` may edit a
    dict of what the sensors say, in which None stands for a reading that is lost."""

    def __init__(self, server, speed, gap, grade=0.0, origin_s=0.0, **config):
        self.server = server
        self.fleet = f"road-{next(_fleet_numbers)}"
        self.config = {}
        self.configure(**config)
        self.grade, self.origin_s = grade, origin_s
        self.speed = self.lead_speed = speed
        self.gap, self.position = gap, 0.0
        self.lead_id, self.lead_accel, self.nominal = "car", 0.0, None
        self.rolls_back = False  # as a vehicle with no hill holder does
        self.brake_share = 1
        self.obstacles = []
        self.sight_m = math.inf  # a lead that is farther is not reported
        self.spoil = lambda time_s, readings: None
        self.steps = 0
        self.input = self.actuator = self._pull() + 0.000428 * speed ** 2
        self.in_flight = collections.deque()

    @property
    def time_s(self):
        return self.steps * STEP_S

    @property
    def margin(self):
        return self._margin(self.gap, None)

    def _margin(self, gap, standstill_gap_m):
        if standstill_gap_m is None:
            standstill_gap_m = self.config.get("standstill_gap_m", 5)
        return gap - standstill_gap_m - self.config.get("time_headway_s", 2) * max(self.speed, 0)

    def configure(self, **changes):
        self.config |= changes
        return configure(self.server, self.fleet, **self.config)

    def meet(self, lead_id, gap, speed):
        self.lead_id, self.gap, self.lead_speed = lead_id, gap, speed

    def add_obstacle(self, name, gap, speed, accel=0, tells_speed=True, standstill_gap_m=None):
        self.obstacles.append(types.SimpleNamespace(
            id=name, gap=gap, speed=speed, accel=accel, tells_speed=tells_speed,
            standstill_gap_m=standstill_gap_m, lowest_margin=math.inf))
        return self.obstacles[-1]

    def ask(self):
        readings = {"gap": self.gap, "speed": max(self.speed, -1), "lead_speed": self.lead_speed}
        self.spoil(self.time_s, readings)
        common = {"vehicle_id": "truck", "time_s": self.origin_s + self.time_s,
                  "lead_id": self.lead_id}
        if self.gap >= self.sight_m:
            readings["gap"] = readings["lead_speed"] = common["lead_id"] = None
        obstacles = [pb.Obstacle(id=o.id, gap_m=o.gap, speed_mps=o.speed if o.tells_speed else None,
                                 standstill_gap_m=o.standstill_gap_m) for o in self.obstacles]
        request = pb.FilterRequest(fleet_id=self.fleet, states=[pb.VehicleState(
            speed_mps=readings["speed"], gap_m=readings["gap"], nominal_accel_mps2=self.nominal,
            obstacles=obstacles, **common)])
        if readings["lead_speed"] is not None:
            request.lead_speeds.add(speed_mps=max(readings["lead_speed"], 0), **common)
        answer = self.server.stub.Filter(request).commands[0]
        assert not answer.HasField("error"), answer
        return answer

    def drive(self, duration_s, command=None, period_s=None):
        """Returns a record of each tick. A `command` is applied in place of the server's."""
        period = round((period_s or self.config.get("control_period_s", 0.1)) / STEP_S)
        delay = round(self.config.get("delay_s", 0) / STEP_S)
        ticks = Ticks()
        for _ in range(round(duration_s / STEP_S / period)):
            answer = self.ask() if command is None else pb.SafeCommand(accel_mps2=command)
            self.in_flight.append((self.steps + delay, answer.accel_mps2))
            tick = types.SimpleNamespace(
                time_s=self.time_s, accel=answer.accel_mps2, guaranteed=answer.guaranteed,
                collision_free=answer.collision_free, reasons=set(answer.diagnostics.reasons),
                diagnostics=answer.diagnostics, speed=self.speed, position=self.position,
                lead_speed=self.lead_speed, gap=self.gap, margin=self.margin)
            for _ in range(period):
                self._step()
                tick.gap, tick.margin = min(tick.gap, self.gap), min(tick.margin, self.margin)
            tick.net_accel = (self.speed - tick.speed) / (period * STEP_S)
            ticks.append(tick)
        return ticks

    def _pull(self):
        angle = math.atan(self.grade)
        return 9.81 * (math.sin(angle) + 0.006 * math.cos(angle))

    def _step(self):
        while self.in_flight and self.in_flight[0][0] <= self.steps:
            self.input = self.in_flight.popleft()[1]
        lag = self.config.get("actuator_lag_s", 0)
        u = self.input
        if lag > 0:
            change = -math.expm1(-STEP_S / lag) * (self.input - self.actuator)
            u -= change * lag / STEP_S
            self.actuator += change
        u = max(u, u * self.brake_share)

        def net(speed):
            return u - self._pull() - 0.000428 * speed * speed

        accel = net(self.speed + 0.5 * STEP_S * net(self.speed))
        if self.rolls_back and self.speed <= 0 and accel < 0:
            # Brakes and tyres now work against the hill, as the engine does.
            accel = abs(u) + 2 * 9.81 * 0.006 - self._pull()
            speed = min(self.speed + accel * STEP_S, 0)
            travel = 0.5 * (self.speed + speed) * STEP_S
        else:
            speed, travel = _advance(self.speed, accel)
        self.lead_speed, lead_travel = _advance(self.lead_speed, self.lead_accel)
        self.speed = speed
        self.position += travel
        self.gap += lead_travel - travel
        for o in self.obstacles:
            o.speed, its_travel = _advance(o.speed, o.accel)
            o.gap += its_travel - travel
            o.lowest_margin = min(o.lowest_margin, self._margin(o.gap, o.standstill_gap_m))
        self.steps += 1


def _advance(speed, accel):
    """The speed after one step and the way covered, for a vehicle that stops at 0."""
    stops = speed >= 0 > speed + accel * STEP_S
    duration = speed / -accel if stops else STEP_S
    return 0.0 if stops else speed + accel * duration, (speed + 0.5 * accel * duration) * duration


class Ticks(list):
    def all(self, name):
        return [getattr(tick, name) for tick in self]

    def lowest(self, name):
        return min(self.all(name))

    def mean(self, name):
        return sum(self.all(name)) / len(self)


def following(server, speed=25, **arguments):
    """A truck that has settled behind a lead at a steady speed."""
    road = Road(server, speed, gap=30 + 2.5 * speed, **arguments)
    road.drive(45)
    return road
