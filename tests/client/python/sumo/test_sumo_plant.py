"""The bridge's plant against the equations that the config declares, integrated in fine steps."""

import pytest

from safegap.messages import make_config
from safegap.sumo.actuators import delay_steps
from safegap.sumo.plant import Plant

NET = dict(net_acceleration=True, integrator="continuous", control_period_s=0.1, max_accel_mps2=2,
           max_brake_mps2=5, min_brake_share=1, min_engine_share=1)


@pytest.mark.parametrize("integrator, delay_s, tolerance_s, steps", [
    ("continuous", 0.3, 0, 3), ("continuous", 0.25, 0, None), ("continuous", 0.25, 0.04, None),
    ("continuous", 0.25, 0.05, 3), ("continuous", 0.6, 0.2, 8), ("continuous", 0.22, 0.02, 2),
    ("semi_implicit_euler", 0.3, 0, 3), ("semi_implicit_euler", 0.22, 0, 3)])
def test_the_delay_is_the_longest_allowed_in_whole_steps(integrator, delay_s, tolerance_s, steps):
    assert delay_steps(make_config(integrator=integrator, control_period_s=0.1, delay_s=delay_s,
                                   delay_tolerance_s=tolerance_s)) == steps


@pytest.mark.parametrize("lag_s", [0, 0.4])
def test_the_plant_keeps_its_limits_of_jerk_and_power(lag_s):
    plant = Plant(make_config(**NET, max_jerk_mps3=2.5, actuator_lag_s=lag_s,
                              max_power_w_per_kg=16), 10, 0)
    u, speed_mps, fine_s = 0, 10, 1e-4
    for command in [2] * 30 + [-5] * 35 + [0.3] * 30:
        got = plant.step(command, speed_mps)
        distance_m = 0
        for _ in range(1000):
            u += min(max((command - u) / max(lag_s, fine_s), -2.5), 2.5) * fine_s
            speed_mps = max(speed_mps + min(u, 16 / max(speed_mps, 1)) * fine_s, 0)
            distance_m += speed_mps * fine_s
        assert got == pytest.approx((speed_mps, distance_m), abs=1e-4)


def test_gusts_push_either_way_by_the_tolerance():
    plant = Plant(make_config(**NET, accel_tolerance_mps2=0.3), 10, 0)
    assert {round(plant.step(0, 10)[0], 9) for _ in range(70)} == {9.97, 10.03}
