"""The guarantee and its price in simulators that are not ours, and what happens if they are not
declared as they are."""

import math

import pytest
from calls import answer, configure, refused, state
from other_plant import OtherPlant
from support.server import Server, pb

SPEEDS = [12, 16, 20, 24, 28]
CAR = dict(net_acceleration=True, time_headway_s=1, standstill_gap_m=2, max_brake_mps2=6)
FORWARD = dict(integrator=pb.INTEGRATOR_FORWARD_EULER)
SEMI_IMPLICIT = dict(integrator=pb.INTEGRATOR_SEMI_IMPLICIT_EULER)
EVERYTHING = dict(delay_s=0.4, delay_tolerance_s=0.2, actuator_lag_s=0.2, max_jerk_mps3=4,
                  max_power_w_per_kg=16, accel_tolerance_mps2=0.2)

# The plant, its grade, and the most mean h that it may cost.
PLANTS = {
    "forward": (CAR | FORWARD, 0, 4.5),
    "semi-implicit": (CAR | SEMI_IMPLICIT, 0, 4.5),
    "forward at 1 s": (CAR | FORWARD | dict(control_period_s=1), 0, 13),
    "semi-implicit at 1 s": (CAR | SEMI_IMPLICIT | dict(control_period_s=1), 0, 10),
    "uncertain delay": (dict(delay_s=0.6, delay_tolerance_s=0.2), -0.04, 8),
    "jerk": (dict(delay_s=0.2, max_jerk_mps3=2.5), -0.03, 20),
    "power": (dict(max_power_w_per_kg=16), 0, 5),
    "gusts": (dict(accel_tolerance_mps2=0.3), -0.05, 8),
    "everything": (EVERYTHING, -0.02, 25),
    "everything in steps": (EVERYTHING | FORWARD, -0.02, 25),
}


@pytest.fixture(scope="module")
def server():
    with Server() as running:
        yield running


def wavy(time_s):
    return 2 * math.cos(time_s)


@pytest.mark.parametrize("name", PLANTS)
def test_a_plant_that_is_declared_as_it_is_is_always_guaranteed_and_cheaply(server, name):
    truth, grade, most_m = PLANTS[name]
    plant = OtherPlant(server, SPEEDS, truth, grade)
    closing_in, steady = plant.drive(50), plant.drive(10)
    waves = plant.drive(12, wavy)
    stop = plant.drive(15, -6, worst=True)
    for stretch in closing_in, steady, waves, stop, plant.drive(10, 2):
        assert stretch.guaranteed.all() and not stretch.reasons
        assert stretch.margin.min() >= 0
    assert steady.margin.mean() <= most_m
    assert stop.margin[-1].max() < 6


@pytest.mark.parametrize("name, field", [
    ("semi-implicit at 1 s", "integrator"), ("uncertain delay", "delay_tolerance_s"),
    ("jerk", "max_jerk_mps3")])
def test_the_same_plant_loses_its_margin_if_that_field_is_left_out(server, name, field):
    truth, grade, _ = PLANTS[name]
    bare_floor = dict(sigma_mps=0, alpha_per_s=100, floor_reserve_m=0, floor_approach_rate_per_s=10)
    declared = {key: value for key, value in truth.items() if key != field} | bare_floor
    plant = OtherPlant(server, SPEEDS, truth, grade, declared)
    plant.drive(50)
    assert plant.drive(15, -6, worst=True).margin.min() < 0


@pytest.mark.parametrize("truth, parts, added", [
    (CAR | FORWARD, 2, dict(gap_noise_m=0.9, standstill_gap_m=2.9)),
    (CAR | SEMI_IMPLICIT, 2, dict(gap_noise_m=0.9, standstill_gap_m=2.9)),
    (CAR | dict(max_jerk_mps3=5), 1, dict(accel_tolerance_mps2=0.5))])
def test_steps_of_other_kinds_keep_the_promise_with_what_the_manual_adds(server, truth, parts,
                                                                         added):
    def run(fields):
        declared = {key: value for key, value in truth.items() if key != "integrator"} | fields
        plant = OtherPlant(server, SPEEDS, truth, declared=declared, parts=parts)
        return plant.drive(30), plant.drive(15, -6)

    assert not all(stretch.guaranteed.all() for stretch in run({}))
    assert all(stretch.guaranteed.all() and stretch.margin.min() >= 0 for stretch in run(added))


def test_a_lag_that_a_step_could_overshoot_draws_a_warning(server):
    steps = FORWARD | dict(control_period_s=0.5)
    assert "overshoot" in configure(server, "lag", actuator_lag_s=0.3, **steps).warnings[0]
    assert not configure(server, "lag", actuator_lag_s=0.5, **steps).warnings


def test_brakes_that_are_reported_to_deliver_nothing_at_rest_raise_no_alarm(server):
    configure(server, "rest", gap_noise_m=0.1, **CAR | SEMI_IMPLICIT)

    def ask(tick, speed, applied):
        now = state(time_s=tick / 10, speed_mps=speed, gap_m=100 + 2 * tick,
                    nominal_accel_mps2=-4, applied_accel_mps2=applied)
        return answer(server, now, fleet_id="rest")

    for tick, (speed, applied) in enumerate([(0.5, None), (0.1, -4), (0, -1), (0, 0), (0, 0)]):
        assert ask(tick, speed, applied).guaranteed
    assert ask(5, 0.1, 1).diagnostics.reasons == [pb.REASON_OVERRIDE]
    assert pb.REASON_OVERRIDE in ask(6, 0.1, 0).diagnostics.reasons


def test_a_plant_that_breaks_the_model_every_few_seconds_is_promised_nothing_in_between(server):
    def taps_its_brakes(time_s):
        return -8 if time_s % 6 < 0.25 else 0.3

    plant = OtherPlant(server, [20], {})
    plant.drive(3)
    assert plant.drive(8, taps_its_brakes).guaranteed[-30:].all()  # one alarm lasts a second
    plant.drive(2, taps_its_brakes)
    again = plant.drive(24, taps_its_brakes)
    assert not again.guaranteed.any()
    assert again.reasons == {pb.REASON_LEAD_BRAKING, pb.REASON_RECURRING_ALARM}
    # The alarms went on from 6 s to about 37 s, so they are not trusted to have ended until 100 s.
    assert not plant.drive(60).guaranteed.any()
    assert plant.drive(10).guaranteed[-1].all()
    plant.drive(30)
    assert plant.drive(7, taps_its_brakes).guaranteed[-1].all()  # they are forgotten


def test_a_config_that_may_be_the_cure_ends_the_wait(server):
    plant = OtherPlant(server, [20], CAR | FORWARD | dict(control_period_s=0.5),
                       declared=CAR | dict(control_period_s=0.5))
    plant.drive(20)
    for _ in range(3):
        plant.drive(1, -6)
        plant.drive(6, 1)
    assert not plant.drive(6).guaranteed.any()
    plant.declare(plant.truth)
    assert plant.drive(10, wavy).guaranteed[1:].all()


def test_late_states_that_keep_coming_withhold_the_promise_between_them(server):
    promised = [answer(server, state(time_s=0.1 * tick), fleet_id="late").guaranteed
                for tick in range(200) if tick % 40 != 39]
    assert promised[:39] == [True] * 39 and promised[39:78] == [False] + [True] * 38
    assert not any(promised[78:])


def test_an_euler_step_of_another_length_is_promised_nothing(server):
    configure(server, "short", **FORWARD)
    assert answer(server, state(time_s=0), fleet_id="short").guaranteed
    short = answer(server, state(time_s=0.05), fleet_id="short")
    assert not short.collision_free and short.diagnostics.reasons == [pb.REASON_SHORT_STEP]


def test_with_net_accelerations_no_road_is_blamed(server):
    plant = OtherPlant(server, [20], {}, grade=-0.03, declared=dict(net_acceleration=True))
    ticks = plant.drive(5)
    assert pb.REASON_RESIDUAL in ticks.reasons and pb.REASON_GRADE not in ticks.reasons
    assert not ticks.guaranteed[1:].any()


def test_a_preset_lies_below_every_layer_wherever_it_is_named(server):
    fleet = configure(server, "presets", max_brake_mps2=5, delay_s=0.3).config
    assert (fleet.preset, fleet.time_headway_s) == (pb.PRESET_TRUCK, 2)
    car = configure(server, "presets", ["car"], preset=pb.PRESET_CAR).config
    assert (car.preset, car.time_headway_s, car.standstill_gap_m) == (pb.PRESET_CAR, 1, 2)
    assert (car.max_brake_mps2, car.delay_s) == (5, 0.3)
    configure(server, "presets", preset=pb.PRESET_CAR)
    truck = configure(server, "presets", ["truck"], preset=pb.PRESET_TRUCK).config
    assert (truck.time_headway_s, truck.sigma_mps) == (2, 1.5)
    read = server.stub.GetVehicle(pb.GetVehicleRequest(fleet_id="presets", vehicle_id="car"))
    assert read.vehicle.config.max_brake_mps2 == 6


def test_a_preset_draws_no_warning_under_any_policy(server):
    for policy in range(pb.POLICY_CBF, pb.POLICY_GUARDED + 1):
        assert not configure(server, "quiet", preset=pb.PRESET_CAR, policy=policy).warnings


def test_net_accelerations_set_the_resistances_aside_aloud(server):
    assert not configure(server, "net", net_acceleration=True).warnings
    said = configure(server, "net", net_acceleration=True, max_grade=0.1)
    assert (said.config.max_grade, said.config.drag_per_m) == (0, 0)
    assert "max_grade are ignored" in said.warnings[0]
    assert configure(server, "net", ["a"], net_acceleration=False).config.max_grade == 0.1


@pytest.mark.parametrize("config, text", [
    (dict(preset=7), "names no preset"), (dict(integrator=7), "names no integrator"),
    (dict(accel_tolerance_mps2=4.5), "against accel_tolerance_mps2"),
    (FORWARD | dict(drag_per_m=0.01, control_period_s=1), "too much for Euler steps")])
def test_a_config_that_can_promise_nothing_is_refused(server, config, text):
    with refused("INVALID_ARGUMENT", text):
        configure(server, "refused", **config)
