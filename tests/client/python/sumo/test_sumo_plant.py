"""The bridge's plant against the equations that the config declares, integrated in fine steps."""

import numpy as np
import pytest

from safegap.messages import make_config
from safegap.sumo.actuators import delay_steps
from safegap.sumo.fleet_plant import FleetPlant
from safegap.sumo.vehicles import Vehicle, Vehicles

NET = dict(net_acceleration=True, integrator="continuous", control_period_s=0.1, max_accel_mps2=2,
           max_brake_mps2=5, min_brake_share=1, min_engine_share=1)


def one_vehicle(**fields):
    """Returns a function from a command and a speed to the next speed and the distance covered."""
    config = make_config(**NET, **fields)
    vehicles = Vehicles(0)
    plant = FleetPlant(config, vehicles)
    plant.start(vehicles.add(Vehicle("v", "truck", 10), config, speed_mps=10), 0)

    def step(command_mps2, speed_mps):
        vehicles.speed_mps[0] = speed_mps
        plant.step(np.array([float(command_mps2)]))
        return vehicles.speed_mps[0], vehicles.distance_m[0]

    return step


@pytest.mark.parametrize("integrator, delay_s, tolerance_s, steps", [
    ("continuous", 0.3, 0, 3), ("continuous", 0.25, 0, None), ("continuous", 0.25, 0.04, None),
    ("continuous", 0.25, 0.05, 3), ("continuous", 0.6, 0.2, 8), ("continuous", 0.22, 0.02, 2),
    ("semi_implicit_euler", 0.3, 0, 3), ("semi_implicit_euler", 0.22, 0, 3)])
def test_the_delay_is_the_longest_allowed_in_whole_steps(integrator, delay_s, tolerance_s, steps):
    assert delay_steps(make_config(integrator=integrator, control_period_s=0.1, delay_s=delay_s,
                                   delay_tolerance_s=tolerance_s)) == steps


@pytest.mark.parametrize("lag_s", [0, 0.4])
def test_the_plant_keeps_its_limits_of_jerk_and_power(lag_s):
    step = one_vehicle(max_jerk_mps3=2.5, actuator_lag_s=lag_s, max_power_w_per_kg=16)
    u, speed_mps, fine_s = 0, 10, 1e-4
    for command in [2] * 30 + [-5] * 35 + [0.3] * 30:
        got = step(command, speed_mps)
        distance_m = 0
        for _ in range(1000):
            u += min(max((command - u) / max(lag_s, fine_s), -2.5), 2.5) * fine_s
            speed_mps = max(speed_mps + min(u, 16 / max(speed_mps, 1)) * fine_s, 0)
            distance_m += speed_mps * fine_s
        assert got == pytest.approx((speed_mps, distance_m), abs=1e-4)


def test_gusts_push_either_way_by_the_tolerance():
    step = one_vehicle(accel_tolerance_mps2=0.3)
    assert {round(step(0, 10)[0], 9) for _ in range(70)} == {9.97, 10.03}
