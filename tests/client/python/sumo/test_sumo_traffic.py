"""Lane changes, insertions, lights, lane ends and merges, with every vehicle filtered."""

import shutil
import subprocess
import xml.etree.ElementTree as xml
from pathlib import Path

import pytest

from safegap.sumo import Bridge
from safegap.sumo.runner import start_sumo
from sumo_roads import QUIET, assert_the_model_held, write_network, write_road

pytestmark = pytest.mark.filterwarnings("error::safegap.AdviceWarning")

GAMES = Path("/usr/share/sumo/tools/game")
TYPES = """<vType id="car" speedDev="0.2"/>
    <vType id="lorry" vClass="truck" maxSpeed="18" tau="1.5" minGap="3"/>"""


def run(client, configuration, *options, each_step=lambda sumo: None, **fields):
    """Returns the report, h at every sample, and the lane changes, both read from SUMO here."""
    margins_m, places, changes = [], {}, 0
    with start_sumo(configuration, QUIET, *options, step_s=0.2) as sumo:
        api, simulation = sumo.vehicle, sumo.simulation
        bridge = Bridge(sumo, client, "all", **fields)
        while simulation.getMinExpectedNumber() and simulation.getTime() < simulation.getEndTime():
            bridge.step()
            each_step(sumo)
            for i in api.getIDList():
                if lead := api.getLeader(i, 500):  # Its gap is what lies beyond minGap.
                    margins_m.append(lead[1] - api.getTau(i) * api.getSpeed(i))
                edge, lane = place = api.getRoadID(i), api.getLaneIndex(i)
                changes += places.get(i, place)[0] == edge and places.get(i, place)[1] != lane
                places[i] = place
    assert bridge.report.samples_with_lead == len(margins_m)
    return bridge.report, margins_m, changes


def write_lane_drop(folder, ballistic=False):
    return write_network(
        folder, dict(a=(0, 0), b=(500, 0), c=(800, 0)),
        dict(ab='numLanes="2" speed="28"', bc='speed="28"'), TYPES + "".join(
            f'<flow id="{kind}" type="{kind}" from="ab" to="bc" end="50" period="{period_s}" '
            'departLane="random" departSpeed="max"/>'
            for kind, period_s in [("car", 2), ("lorry", 10)]), ballistic=ballistic)


@pytest.mark.parametrize("ballistic, fields", [(False, {}), (True, dict(delay_s=0.4))], ids=str)
def test_vehicles_merge_where_a_lane_ends_and_every_answer_is_guaranteed(client, tmp_path,
                                                                         ballistic, fields):
    configuration = write_lane_drop(tmp_path, ballistic)
    _, margins_m, _ = run(client, configuration, filtered=False, **fields)
    assert min(margins_m) < -5
    report, margins_m, changes = run(client, configuration, **fields)
    assert min(margins_m) >= 0 and changes > 10 and report.arrived == 30
    assert report.samples_guaranteed == report.samples_with_lead
    assert_the_model_held(report)


@pytest.mark.parametrize("options, fields", [
    (["--lateral-resolution", "0.8"], {}), (["--lanechange.duration", "2"], {}),
    ([], dict(policy="dob_cbf"))], ids=str)
def test_lanes_are_changed_under_other_models_and_policies(client, tmp_path, options, fields):
    report, _, changes = run(client, write_lane_drop(tmp_path), *options, **fields)
    assert changes > 10 and report.arrived == 30 and not report.promise_broken


def test_a_vehicle_whose_own_mode_forbids_lane_changes_makes_none(client, tmp_path):
    configuration = write_network(
        tmp_path, dict(a=(0, 0), b=(900, 0)), dict(ab='numLanes="2" speed="30"'), TYPES + """
        <route id="r" edges="ab"/><vehicle id="lorry" type="lorry" route="r" depart="0"/>
        <vehicle id="car" type="car" route="r" depart="8"/>""")

    def forbid(sumo):
        for vehicle_id in sumo.simulation.getDepartedIDList():
            sumo.vehicle.setLaneChangeMode(vehicle_id, 512)

    assert run(client, configuration)[2] > 0
    assert run(client, configuration, each_step=forbid)[2] == 0


@pytest.mark.parametrize("speeds, slower, farther", [
    # SUMO asks for little room behind a faster vehicle.
    (dict(first=25, new=20), True, False), (dict(new=25, last=20), False, True)], ids=str)
def test_an_insertion_without_room_starts_slower_or_farther_on(client, tmp_path, speeds, slower,
                                                               farther):
    places_m = dict(first=110, new=100, last=72)
    configuration = write_road(tmp_path, '<vType id="car" sigma="0" speedDev="0"/>' + "".join(
        f'<vehicle id="{i}" type="car" route="r" depart="{0.2 * (i == "new")}" '
        f'departPos="{places_m[i]}" departSpeed="{speeds[i]}"/>'
        for i in sorted(speeds, key="new".__eq__)))
    starts = []

    def note(sumo):
        if "new" in sumo.simulation.getDepartedIDList():
            starts.append((sumo.vehicle.getSpeed("new"), sumo.vehicle.getLanePosition("new")))

    assert min(run(client, configuration, filtered=False)[1]) < 0
    report, margins_m, _ = run(client, configuration, each_step=note)
    assert min(margins_m) >= 0 and report.insertions_adjusted == 1
    assert [(mps < speeds["new"], m > 100) for mps, m in starts] == [(slower, farther)]


def test_an_insertion_between_two_that_are_too_near_starts_in_another_slot(client, tmp_path):
    vehicles = [("first", 0, 330, 24), ("second", 0, 130, 24), ("third", 0, 92, 20),
                ("new", 0.2, 112, 23)]
    configuration = write_network(
        tmp_path, dict(a=(0, 0), b=(900, 0)), dict(ab='numLanes="2" speed="25"'),
        '<vType id="car" sigma="0" speedDev="0"/><route id="r" edges="ab"/>' + "".join(
            f'<vehicle id="{i}" type="car" route="r" depart="{time_s}" departPos="{place_m}" '
            f'departSpeed="{speed_mps}" insertionChecks="none"/>'
            for i, time_s, place_m, speed_mps in vehicles))
    orders = []
    report, margins_m, _ = run(client, configuration, "--end", "5", each_step=lambda sumo: (
        orders.append(sumo.lane.getLastStepVehicleIDs("ab_0"))))
    assert orders[1] == ("third", "second", "new", "first")
    assert min(margins_m) >= 0 and report.insertions_adjusted == 1


def test_a_red_light_is_an_obstacle_that_holds_a_vehicle_whatever_it_wishes(client, tmp_path,
                                                                            monkeypatch):
    configuration = write_road(
        tmp_path, '<vehicle id="car" route="r" depart="0" departSpeed="20"/>',
        middle='type="traffic_light"', extra="""<tlLogic id="b" programID="p" type="static">
          <phase duration="50" state="r"/><phase duration="900" state="G"/></tlLogic>""")
    filter_columns, waits = client.filter_columns, []

    def at_full_throttle(ids, **tick):
        return filter_columns(ids, **tick | dict(nominal_accel_mps2=1))

    def note(sumo):
        if sumo.simulation.getTime() == 49:
            waits.append((sumo.lane.getLength("ab_0") - sumo.vehicle.getLanePosition("car"),
                          sumo.vehicle.getSpeed("car"), client.get_vehicle("car").command))

    monkeypatch.setattr(client, "filter_columns", at_full_throttle)
    report, _, _ = run(client, configuration, each_step=note, delay_s=0.4)
    (short_m, speed_mps, command), = waits
    assert 0.5 <= short_m < 3 and speed_mps == 0 and command.guaranteed
    assert (report.arrived, report.speed_overrides) == (1, 0)


@pytest.mark.parametrize("junction", ["priority", "zipper"])
def test_two_roads_merge_at_a_junction_with_room_for_each(client, tmp_path, junction):
    configuration = write_network(
        tmp_path, dict(a=(0, 0), s=(0, -150), b=(300, 0, f'type="{junction}"'), c=(600, 0)),
        dict(ab='speed="14" priority="2"', sb='speed="14" priority="1"',
             bc='speed="14" priority="2"'), TYPES + """
        <flow id="main" type="car" from="ab" to="bc" end="70" period="5" departSpeed="max"/>
        <flow id="side" type="car" from="sb" to="bc" end="70" period="7" departSpeed="max"/>""")
    too_near = []

    def note(sumo):
        """SUMO names a passing vehicle as the lead of one that gives way, so those do not count."""
        api = sumo.vehicle
        for i in api.getIDList():
            gives_way = api.getRoadID(i) in (("sb", "ab") if junction == "zipper" else ("sb",))
            lead = api.getLeader(i, 500)
            if lead and lead[1] < api.getSpeed(i) and not gives_way:
                too_near.append(i)

    run(client, configuration, each_step=note, filtered=False)
    assert too_near
    too_near.clear()
    report, _, _ = run(client, configuration, each_step=note)
    assert not too_near and (report.arrived, report.collisions) == (24, 0)
    assert report.samples_below_zero < 0.01 * report.samples_with_lead


def test_vehicles_that_want_each_others_lanes_do_not_block_the_road(client, tmp_path):
    configuration = write_network(
        tmp_path, dict(a=(0, 0), b=(120, 0), l=(220, 60), r=(220, -60)),
        dict(ab='numLanes="2" speed="15"', bl='speed="15"', br='speed="15"'), TYPES + "".join(
            f'<flow id="{to}" type="lorry" from="ab" to="{to}" departLane="{lane}" end="40" '
            'period="4" departSpeed="max"/>' for to, lane in [("bl", 0), ("br", 1)]))
    report, _, changes = run(client, configuration, "--time-to-teleport", "0")
    assert report.arrived == changes == 20 and report.speed_overrides == 0


def test_a_stop_at_the_very_end_of_a_lane_is_kept(client, tmp_path):
    configuration = write_network(
        tmp_path, dict(a=(0, 0), b=(200, 0), c=(300, 0)),
        dict(ab='numLanes="2" speed="15"', bc='speed="15"'), """<route id="r" edges="ab bc"/>
        <vehicle id="bus" route="r" depart="0"><stop lane="ab_0" duration="3"/></vehicle>""")
    stops = []
    report, _, changes = run(client, configuration, each_step=lambda sumo: stops.extend(
        sumo.simulation.getStopEndingVehiclesIDList()))
    assert (stops, changes, report.arrived, report.speed_overrides) == (["bus"], 1, 1, 0)


def test_a_traci_connection_gives_the_same_run_as_libsumo(client, tmp_path):
    import traci

    configuration = write_lane_drop(tmp_path)
    traci.start(["sumo", "-c", str(configuration), "--step-length", "0.2", "--no-step-log", QUIET,
                 "--xml-validation", "never", "--collision.mingap-factor", "0"], label="test")
    connection = traci.getConnection("test")
    try:
        bridge = Bridge(connection, client, "all")
        while connection.simulation.getTime() < 40:
            bridge.step()
    finally:
        connection.close()
    client.delete_fleet()
    assert bridge.report == run(client, configuration, "--end", "40")[0]
    assert bridge.report.lane_changes_allowed > 5


@pytest.mark.parametrize("name", ["ramp", "highway"])
def test_sumos_own_motorways_keep_their_margin_and_their_flow(client, tmp_path, name):
    shutil.copytree(GAMES / name, tmp_path / name)  # They write beside their input.
    shutil.copy(GAMES / "input_additional.add.xml", tmp_path)
    configuration = Path(shutil.copy(GAMES / f"{name}.sumocfg", tmp_path))
    subprocess.run(["sumo", "-c", configuration, "--tripinfo-output", tmp_path / "trips.xml"],
                   check=True, capture_output=True)
    alone = len(xml.parse(tmp_path / "trips.xml").findall("tripinfo"))
    report, margins_m, _ = run(client, configuration)
    below_zero = sum(margin_m < 0 for margin_m in margins_m)
    assert report.samples_below_zero == below_zero <= 0.001 * len(margins_m)
    assert report.collisions == 0 and not report.promise_broken
    assert report.arrived >= 0.9 * alone
