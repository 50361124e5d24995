"""The paper's Example 3 over the wire, from a client that knows only the proto."""

import math

import pytest
from calls import Stream, configure
from support.paper_figures import paper_figures
from support.server import pb

G, ROLLING, DRAG, HEADWAY, STANDSTILL, LEAD_SPEED = 9.81, 0.006, 0.000428, 2, 5, 20
PERIOD_S = 0.01


def resistance(time_s):
    slope = math.radians(10) * math.sin(0.05 * 2 * math.pi * time_s)
    return G * (math.sin(slope) + ROLLING * math.cos(slope))


def advance(time_s, gap, speed, command):
    """One period of the truck, by the classical Runge-Kutta rule."""
    def accel(t, v):
        return command - resistance(t) - DRAG * v * v

    dt = PERIOD_S
    k1 = accel(time_s, speed)
    k2 = accel(time_s + dt / 2, speed + k1 * dt / 2)
    k3 = accel(time_s + dt / 2, speed + k2 * dt / 2)
    k4 = accel(time_s + dt, speed + k3 * dt)
    return (gap + (LEAD_SPEED - speed - (k1 + k2 + k3) * dt / 6) * dt,
            speed + (k1 + 2 * k2 + 2 * k3 + k4) * dt / 6)


def test_cases_1_to_3_follow_the_reference_within_a_tenth_of_a_metre(server):
    cases = {name: paper_figures(f"example3/{name}/") for name in ("case1", "case2", "case3")}
    for name, case in cases.items():
        configure(server, vehicle_ids=[name], policy=pb.POLICY_DOB_CBF, control_period_s=PERIOD_S,
                  max_accel_mps2=1000, max_brake_mps2=1000, max_grade=0.18, alpha_per_s=0.25,
                  observer_gain_per_s=case["k_b"], sigma_mps=case["sigma"],
                  disturbance_rate_bound_mps2=paper_figures()["b_h"],
                  initial_estimate_mps=HEADWAY * resistance(0) - case["e0"],
                  initial_error_bound_mps=abs(case["e0"]))
    trucks = {name: (case["h0"] + STANDSTILL + HEADWAY * LEAD_SPEED, LEAD_SPEED)
              for name, case in cases.items()}
    margins = {name: [] for name in cases}

    with Stream(server.stub.StreamFilter) as stream:
        for step in range(6001):
            now = step * PERIOD_S
            request = pb.FilterRequest()
            for name, (gap, speed) in trucks.items():
                margins[name].append(gap - STANDSTILL - HEADWAY * speed)
                request.lead_speeds.add(vehicle_id=name, time_s=now, speed_mps=LEAD_SPEED)
                request.states.add(vehicle_id=name, time_s=now, speed_mps=speed, gap_m=gap)
            for command in stream.ask(request).commands:
                assert not command.HasField("error"), command
                name = command.vehicle_id
                trucks[name] = advance(now, *trucks[name], command.accel_mps2)

    for name, case in cases.items():
        h = margins[name]
        h_at = paper_figures(f"example3/{name}/h_at/")
        got = [min(h), max(h), sum(h) / len(h), *(h[int(t) * 100] for t in h_at)]
        expected = [case["min_h"], case["max_h"], case["mean_h"], *h_at.values()]
        print(name, "differs by at most", max(abs(a - b) for a, b in zip(got, expected)))
        assert got == pytest.approx(expected, abs=0.1), name
