"""The declared step method is SUMO's true one, or the run ends."""

import contextlib

import libsumo
import pytest

from safegap.sumo import Bridge, BridgeError
from safegap.sumo.runner import run_to_end, start_sumo
from safegap.v1.config_pb2 import Integrator
from sumo_roads import QUIET, assert_the_model_held, write_network

STEP_S = 0.5
SLOW = 'actionStepLength="1"'
# SUMO loads it only once the run is under way.
LATE_TYPE = f"""<vehicle id="x" route="r" depart="30"/><vehicle id="y" route="r" depart="40"/>
    <vType id="late" {SLOW}/><vehicle id="z" type="late" route="r" depart="50"/>"""
LOAD_LATE = "--route-steps", "1"


def write_stop(folder, lead="", car="", more="", lanes=1):
    """A car with weak brakes and a short headway, behind a lead that stops at 9 m/s²."""
    return write_network(
        folder, dict(a=(0, 0), b=(1200, 0)), dict(ab=f'speed="30" numLanes="{lanes}"'), f"""
        <vType id="lead" decel="9" sigma="0" speedDev="0" {lead}/><route id="r" edges="ab"/>
        <vType id="car" speedDev="0" tau="0.5" minGap="1" {car}/>
        <vehicle id="lead" type="lead" route="r" depart="0" departPos="100" departSpeed="20">
          <stop lane="ab_0" endPos="900" duration="15"/></vehicle>
        <vehicle id="car" type="car" route="r" depart="0" departSpeed="20"/>{more}""")


@contextlib.contextmanager
def start_by_hand(configuration, *options):
    libsumo.start(["sumo", "-c", str(configuration), "--step-length", str(STEP_S), QUIET,
                   "--no-step-log", "--xml-validation", "never", *options])
    try:
        yield libsumo
    finally:
        libsumo.close()


def follow_to_a_stop(sumo, client, at_10_s=lambda: None):
    """Returns the declared integrator, once the car has kept h >= 0 by SUMO's own places."""
    api, margins_m = sumo.vehicle, []
    bridge = Bridge(sumo, client, "car", from_type=True, max_brake_mps2=4)
    while (time_s := sumo.simulation.getTime()) < 45:
        if time_s == 10:
            at_10_s()
        bridge.step()
        assert bridge.guaranteed == {"car": "lead"}
        margins_m.append(api.getLanePosition("lead") - 5 - api.getLanePosition("car")
                         - 1 - 0.5 * api.getSpeed("car"))
    assert 0 <= min(margins_m) < 2
    assert_the_model_held(bridge.report)
    return Integrator.Name(bridge.config.integrator).removeprefix("INTEGRATOR_")


@pytest.mark.parametrize("routes, options, integrator", [
    (dict(car=SLOW), [], "CONTINUOUS"), (dict(lead=SLOW), [], "CONTINUOUS"),
    (dict(more=LATE_TYPE), LOAD_LATE, "CONTINUOUS"),
    (dict(car='actionStepLength="0.9"'), [], "SEMI_IMPLICIT_EULER"),
    ({}, ["--default.action-step-length", "1"], "CONTINUOUS"),
    ({}, ["--default.action-step-length=0"], "CONTINUOUS"),
    ({}, ["--step-method.ballistic=True"], "CONTINUOUS"),
    (dict(car=SLOW, lead=SLOW), ["--step-method.ballistic", "false"], "SEMI_IMPLICIT_EULER")],
    ids=str)
def test_the_method_is_the_one_that_sumo_would_come_to(client, tmp_path, routes, options,
                                                       integrator):
    with start_sumo(write_stop(tmp_path, **routes), QUIET, *options, step_s=STEP_S) as sumo:
        assert follow_to_a_stop(sumo, client) == integrator


def test_a_configuration_may_keep_euler_steps(client, tmp_path):
    configuration = write_stop(tmp_path, car=SLOW)
    configuration.write_text(configuration.read_text().replace(
        "<end", '<step-method.ballistic value="false"/><end'))
    with start_sumo(configuration, QUIET, step_s=STEP_S) as sumo:
        assert follow_to_a_stop(sumo, client) == "SEMI_IMPLICIT_EULER"


def test_an_action_step_set_through_traci_leaves_a_fixed_method_alone(client, tmp_path):
    with start_sumo(write_stop(tmp_path), QUIET, step_s=STEP_S) as sumo:
        def slow_down():
            for vehicle_id in ("lead", "car"):
                sumo.vehicle.setActionStepLength(vehicle_id, 1)

        assert follow_to_a_stop(sumo, client, slow_down) == "SEMI_IMPLICIT_EULER"
        assert [sumo.vehicle.getActionStepLength(i) for i in ("lead", "car")] == [1, STEP_S]


@pytest.mark.parametrize("word, integrator", [
    ("1", "CONTINUOUS"), ("On", "CONTINUOUS"), ("0", "SEMI_IMPLICIT_EULER")])
def test_the_option_counts_however_it_is_spelled(client, tmp_path, word, integrator):
    with start_by_hand(write_stop(tmp_path, car=SLOW), "--step-method.ballistic", word) as sumo:
        assert follow_to_a_stop(sumo, client) == integrator


@pytest.mark.parametrize("routes, options, said", [
    (dict(lead=SLOW), [], "type 'lead' has an action step"),
    (dict(more=LATE_TYPE), LOAD_LATE, "type 'late' has an action step"),
    ({}, ["--default.action-step-length", "0.5"], "--default.action-step-length is set"),
    # No option and no type shows this one.
    ({}, ["--default.action-step-length", "0"], "moves vehicle 'car' in ballistic steps")], ids=str)
def test_a_method_that_sumo_may_have_changed_ends_the_run(client, tmp_path, routes, options, said):
    with start_by_hand(write_stop(tmp_path, **routes), *options) as sumo:
        with pytest.raises(BridgeError, match=said):
            run_to_end(sumo, Bridge(sumo, client, "car"))


def test_an_action_step_set_through_traci_ends_the_run_if_the_method_is_open(client, tmp_path):
    with start_by_hand(write_stop(tmp_path)) as sumo:
        with pytest.raises(BridgeError, match="type 'lead@lead' has an action step"):
            follow_to_a_stop(sumo, client, lambda: sumo.vehicle.setActionStepLength("lead", 1))
        assert sumo.simulation.getTime() == 10 + STEP_S


def test_a_lead_in_ballistic_steps_is_no_jump(client, tmp_path):
    """The car keeps its speed, so its own odometer shows nothing."""
    configuration = write_stop(tmp_path, car='maxSpeed="20"')
    with start_by_hand(configuration, "--default.action-step-length", "0") as sumo:
        bridge = Bridge(sumo, client, "car", from_type=True)
        with pytest.raises(BridgeError, match="moves vehicle 'lead' in ballistic steps"):
            run_to_end(sumo, bridge)
    assert bridge.report.lead_jumps == 0


def test_a_vehicle_with_long_action_steps_changes_lane_when_it_is_allowed(client, tmp_path):
    configuration = write_stop(tmp_path, 'maxSpeed="20"', 'actionStepLength="3"', lanes=2)
    lanes = []
    with start_sumo(configuration, QUIET, "--end", "35", step_s=STEP_S) as sumo:
        bridge = Bridge(sumo, client, "car", from_type=True)
        run_to_end(sumo, bridge, lambda: lanes.append(sumo.vehicle.getLaneIndex("car")))
    assert bridge.report.lane_changes_allowed == sum(a != b for a, b in zip(lanes, lanes[1:])) > 0


def test_a_vehicle_that_the_caller_moves_is_counted_and_starts_cold(client, tmp_path):
    with start_sumo(write_stop(tmp_path), QUIET, "--end", "10", step_s=STEP_S) as sumo:
        bridge = Bridge(sumo, client, "car", from_type=True)
        bridge.step()
        sumo.vehicle.moveTo("car", "ab_0", 30)
        run_to_end(sumo, bridge)
    assert (bridge.report.position_overrides, bridge.report.lead_jumps) == (1, 0)
