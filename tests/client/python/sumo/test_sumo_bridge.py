"""The bridge in real SUMO runs. Margins are worked out here, from the vehicles' places."""

import math

import pytest

from safegap.sumo import Bridge
from safegap.sumo.runner import run_to_end, start_sumo
from safegap.sumo.scenario import Scenario
from sumo_roads import QUIET, TRUCK, assert_the_model_held, write_emergency, write_road
from support.server import pb

pytestmark = pytest.mark.filterwarnings("error::safegap.AdviceWarning")


def places_m(sumo):
    """Where each front bumper is along a straight road, by SUMO's own lengths of lanes."""
    starts_m = {}
    for edge in sorted(sumo.edge.getIDList(), key=lambda e: (
            sumo.lane.getShape(e + "_0")[0][0], not e.startswith(":"))):
        starts_m[edge] = sum(sumo.lane.getLength(e + "_0") for e in starts_m)
    return lambda i: starts_m[sumo.vehicle.getRoadID(i)] + sumo.vehicle.getLanePosition(i)


def watch(sumo, bridge):
    """Runs to the end. Returns h at every step under a promise, and counts of what happened."""
    api, place_m = sumo.vehicle, places_m(sumo)
    margins_m, promised, changes_of_lead, stands = [], {}, 0, 0
    config = bridge.config
    while sumo.simulation.getMinExpectedNumber() > 0:
        bridge.step()
        for collision in sumo.simulation.getCollisions():
            assert promised.get(collision.collider) != collision.victim
        if bridge.config != config:
            config, promised = bridge.config, {}
        order = sorted((api.getLaneIndex(i), place_m(i), i) for i in api.getIDList())
        ahead = {a[2]: (b[2], b[1] - api.getLength(b[2]) - a[1])
                 for a, b in zip(order, order[1:]) if a[0] == b[0]}
        for truck, lead in list(promised.items()) + list(bridge.guaranteed.items()):
            if truck in ahead and ahead[truck][0] == lead:
                promised[truck] = lead
                margins_m.append(ahead[truck][1] - config.standstill_gap_m
                                 - config.time_headway_s * api.getSpeed(truck))
                stands += api.getSpeed(truck) == 0
            else:
                assert bridge.guaranteed.get(truck) != lead, "the promise is about another vehicle"
                changes_of_lead += 1
                del promised[truck]
    return margins_m, changes_of_lead, stands


@pytest.mark.parametrize("ballistic", ["true", "false"])
def test_filtered_trucks_keep_every_promise_on_the_hills(client, tmp_path, ballistic):
    scenario = Scenario(vehicles=100, length_km=3, tau_s=1, seed=2)
    with start_sumo(scenario.write(tmp_path), QUIET, "--step-method.ballistic", ballistic) as sumo:
        bridge = Bridge(sumo, client, "truck", delay_s=0.8)
        margins_m, changes_of_lead, stands = watch(sumo, bridge)
    report = bridge.report
    assert 0 <= min(margins_m) < 2
    assert report.lowest_margin_under_promise_m == pytest.approx(min(margins_m), abs=1e-6)
    assert_the_model_held(report)
    assert report.arrived == report.vehicles > 15 and changes_of_lead > 30 and stands > 0
    assert report.samples_guaranteed > 0.9 * report.samples_with_lead
    assert client.get_fleet().vehicle_count == 0


@pytest.mark.parametrize("config", [
    dict(delay_s=0.8), dict(delay_s=0.4, actuator_lag_s=0.5, min_brake_share=0.7)], ids=str)
def test_the_filter_prevents_a_collision_that_the_same_plant_has_alone(client, tmp_path, config):
    configuration = write_emergency(tmp_path)
    with start_sumo(configuration, QUIET) as sumo:
        bridge = Bridge(sumo, client, "truck", filtered=False, **config)
        run_to_end(sumo, bridge)
    assert bridge.report.collisions == 1 and bridge.report.lowest_margin_m < -5
    with start_sumo(configuration, QUIET) as sumo:
        bridge = Bridge(sumo, client, "truck", **config)
        margins_m, _, stands = watch(sumo, bridge)
    assert bridge.config.lead_max_brake_mps2 == 8
    assert bridge.report.collisions == 0 and min(margins_m) >= 0 and stands > 0
    assert_the_model_held(bridge.report)


@pytest.mark.parametrize("lag_s", [0, 0.4])
def test_sumo_moves_a_truck_as_the_declared_equations_do(client, tmp_path, monkeypatch, lag_s):
    commands, filter_columns = [], client.filter_columns

    def record(ids, **tick):
        answers = filter_columns(ids, **tick)
        commands.extend(answers.accel_mps2)
        return answers

    monkeypatch.setattr(client, "filter_columns", record)
    states = []
    with start_sumo(write_emergency(tmp_path), QUIET) as sumo:
        bridge = Bridge(sumo, client, "truck", delay_s=0.8, actuator_lag_s=lag_s)
        for _ in range(750):
            bridge.step()
            states.append((sumo.vehicle.getDistance("truck"), sumo.vehicle.getSpeed("truck")))
    slope = math.atan(-0.055)
    road = 9.81 * (math.sin(slope) + 0.006 * math.cos(slope))
    actuator = road + 0.000428 * 20**2
    acting = [actuator] * 8 + commands
    for u, (place_m, speed), (next_m, next_speed) in zip(acting, states, states[1:]):
        for _ in range(500):
            actuator += (u - actuator) * (1 - math.exp(-0.0002 / lag_s) if lag_s else 1)
            faster = max(speed + (actuator - road - 0.000428 * speed**2) * 0.0002, 0)
            place_m, speed = place_m + (speed + faster) * 0.0001, faster
        assert (next_m, next_speed) == pytest.approx((place_m, speed), abs=3e-4)
    assert min(speed for _, speed in states) == 0 and min(commands) < -3


@pytest.mark.parametrize("config", [dict(delay_s=0.8), dict(max_brake_mps2=2)], ids=str)
def test_a_truck_waits_at_a_red_light_and_keeps_its_stops(client, tmp_path, config):
    configuration = write_road(
        tmp_path, TRUCK % 'sigma="0.5"' + """
        <vehicle id="truck" type="truck" route="r" depart="0" departSpeed="20">
          <stop lane="bc_0" startPos="180" endPos="200" duration="5"/>
          <stop lane="bc_0" startPos="380" endPos="400" duration="5" parking="true"/></vehicle>""",
        grade=-0.03, middle='type="traffic_light"',
        extra="""<tlLogic id="b" programID="p" type="static">
          <phase duration="60" state="r"/><phase duration="900" state="G"/></tlLogic>""")
    with start_sumo(configuration, QUIET) as sumo:
        bridge = Bridge(sumo, client, "truck", **config)
        stops = 0
        while sumo.simulation.getMinExpectedNumber() > 0 and sumo.simulation.getTime() < 200:
            bridge.step()
            stops += len(sumo.simulation.getStopEndingVehiclesIDList())
            if sumo.simulation.getTime() == 59:
                assert 590 < sumo.vehicle.getLanePosition("truck") < 600
                assert sumo.vehicle.getSpeed("truck") == 0
    assert (stops, bridge.report.arrived, bridge.report.speed_overrides) == (2, 1, 0)


def test_trucks_may_teleport_or_be_removed(client, tmp_path):
    configuration = write_road(tmp_path, TRUCK % "" + """
        <vehicle id="wreck" route="r" depart="0" departPos="300">
          <stop lane="ab_0" endPos="310" duration="100"/></vehicle>
        <flow id="truck" type="truck" route="r" begin="0" period="6" number="3" departSpeed="15"/>
        """)
    with start_sumo(configuration, QUIET, "--time-to-teleport", "5") as sumo:
        bridge = Bridge(sumo, client, "truck", delay_s=0.8)
        teleports = 0
        while sumo.simulation.getMinExpectedNumber() > 0:
            bridge.step()
            teleports += sumo.simulation.getStartingTeleportNumber()
            if sumo.simulation.getTime() == 20:
                sumo.vehicle.remove("truck.2")
    assert teleports == 2 and bridge.report.lowest_margin_under_promise_m >= 0
    assert_the_model_held(bridge.report)
    assert client.get_fleet().vehicle_count == 0


def test_a_lead_that_leaves_its_limits_is_counted_and_ends_the_promise(client, tmp_path):
    with start_sumo(write_emergency(tmp_path), QUIET) as sumo:
        bridge = Bridge(sumo, client, "truck", delay_s=0.8)
        for _ in range(250):
            bridge.step()
        sumo.vehicle.setSpeedMode("car", 0)
        sumo.vehicle.setSpeed("car", 0)
        for _ in range(50):
            bridge.step()
    assert bridge.report.leads_beyond_limits == 1
    assert bridge.report.lowest_margin_m < 0 and not bridge.report.promise_broken


@pytest.mark.parametrize("step_s", [0.1, 1])
@pytest.mark.parametrize("ballistic", [False, True], ids=["euler", "ballistic"])
@pytest.mark.parametrize("config", [
    dict(), dict(net_acceleration=True), dict(preset="car", net_acceleration=True),
    dict(delay_s=0.85, delay_tolerance_s=0.2), dict(max_jerk_mps3=2.5),
    dict(max_jerk_mps3=2.5, actuator_lag_s=0.3), dict(max_power_w_per_kg=8),
    dict(accel_tolerance_mps2=0.3),
    dict(delay_s=0.85, delay_tolerance_s=0.2, max_jerk_mps3=2.5, actuator_lag_s=0.3,
         max_power_w_per_kg=8, accel_tolerance_mps2=0.3, min_brake_share=0.9)], ids=str)
def test_every_answer_is_guaranteed_while_the_lead_brakes_as_hard_as_declared(
        client, tmp_path, config, ballistic, step_s):
    configuration = write_road(tmp_path, TRUCK % 'tau="1"' + """
        <vType id="car" maxSpeed="16" decel="9" emergencyDecel="9" apparentDecel="4" sigma="0"/>
        <vehicle id="car" type="car" route="r" depart="0" departPos="160" departSpeed="16"/>
        <vehicle id="truck" type="truck" route="r" depart="0" departSpeed="8"/>""",
                               grade=-0.04, ballistic=ballistic)
    margins_m, interventions = [], 0
    with start_sumo(configuration, QUIET, step_s=step_s) as sumo:
        api, place_m = sumo.vehicle, places_m(sumo)
        bridge = Bridge(sumo, client, "truck", lead_max_brake_mps2=9, **config)
        c = bridge.config
        while (time_s := sumo.simulation.getTime()) < 65:
            if time_s >= 45:
                api.setSpeedMode("car", 0)
                api.setSpeed("car", max(api.getSpeed("car") - 9 * step_s, 0))
            bridge.step()
            assert bridge.guaranteed == {"truck": "car"}
            interventions += client.get_vehicle("truck").command.diagnostics.intervened
            gap_m = place_m("car") - api.getLength("car") - place_m("truck")
            margins_m.append(gap_m - c.standstill_gap_m - c.time_headway_s * api.getSpeed("truck"))
        assert api.getSpeed("car") == 0
    assert c == bridge.config and c.lead_max_brake_mps2 == 9
    assert c.integrator == (pb.INTEGRATOR_CONTINUOUS if ballistic
                            else pb.INTEGRATOR_SEMI_IMPLICIT_EULER)
    assert min(margins_m) >= 0 and interventions > 0
    assert_the_model_held(bridge.report)


def test_with_net_accelerations_sumo_takes_each_command_as_it_is_on_any_grade(client, tmp_path):
    configuration = write_road(
        tmp_path, TRUCK % "" + '<vehicle id="truck" type="truck" route="r" depart="0"/>',
        grade=0.2, ballistic=False)
    with start_sumo(configuration, QUIET, step_s=1) as sumo:
        bridge = Bridge(sumo, client, "truck", net_acceleration=True, delay_s=1.5)
        commands, speeds_mps = [], []
        for _ in range(40):
            bridge.step()
            commands.append(client.get_vehicle("truck").command.accel_mps2)
            speeds_mps.append(sumo.vehicle.getSpeed("truck"))
    changes = [after - before for before, after in zip(speeds_mps, speeds_mps[1:])]
    assert changes == pytest.approx([0, 0] + commands[:-3], abs=1e-9) and speeds_mps[-1] > 20


def test_a_ballistic_lead_stops_within_a_step_as_a_continuous_one_could(tmp_path):
    with start_sumo(write_emergency(tmp_path), QUIET, step_s=1) as sumo:
        speed_mps = 0
        while speed_mps == 0 or sumo.vehicle.getSpeed("car") > 0:
            if "car" in sumo.vehicle.getIDList():
                speed_mps, place_m = sumo.vehicle.getSpeed("car"), sumo.vehicle.getDistance("car")
            sumo.simulationStep()
        moved_m = sumo.vehicle.getDistance("car") - place_m
    assert speed_mps**2 / (2 * 8) - 1e-9 <= moved_m < speed_mps / 2
