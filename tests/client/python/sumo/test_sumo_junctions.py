"""Networks of junctions deliver every vehicle, or the report says that they did not."""

import json
import random
import subprocess
import xml.etree.ElementTree as xml

import pytest

from safegap.sumo import Bridge, cli
from safegap.sumo.runner import run_to_end, start_sumo
from sumo_roads import QUIET, write_network, write_road

TRIPS = 60
GRID = "--grid", "--grid.number", "3", "--grid.length", "100"
WEB = "--spider", "--spider.arm-number", "4", "--spider.circle-number", "2"


def write_grid(folder, junction, seed, shape=GRID):
    """Random trips through nine junctions, U-turns included."""
    subprocess.run(["netgenerate", *shape, "-j", junction, "-o", "net.xml", "--xml-validation",
                    "never"], cwd=folder, check=True, capture_output=True)
    edges = [each.get("id") for each in xml.parse(folder / "net.xml").iter("edge")
             if not each.get("function")]
    draw = random.Random(seed)
    (folder / "r.xml").write_text("<routes>%s</routes>" % "".join(
        f'<trip id="{n}" depart="{n}" from="{draw.choice(edges)}" to="{draw.choice(edges)}" '
        'departSpeed="max"/>' for n in range(TRIPS)))
    (folder / "grid.sumocfg").write_text('<configuration><net-file value="net.xml"/>'
                                         '<route-files value="r.xml"/><end value="250"/>'
                                         '</configuration>')
    return folder / "grid.sumocfg"


@pytest.mark.parametrize("junction, seed, shape", [
    ("priority", 1, GRID), ("priority", 4, GRID), ("traffic_light", 1, GRID),
    ("priority_stop", 1, GRID), ("allway_stop", 1, GRID), ("unregulated", 1, GRID),
    ("right_before_left", 9, WEB),  # Each of two has a rival in the queue behind the other.
    ("right_before_left", 32, WEB)])  # A tie closes a ring of standing vehicles.
def test_every_vehicle_gets_through(client, tmp_path, junction, seed, shape):
    with start_sumo(write_grid(tmp_path, junction, seed, shape), QUIET, step_s=1) as sumo:
        bridge = Bridge(sumo, client, "all")
        run_to_end(sumo, bridge)
    report = bridge.report
    assert (report.arrived, report.collisions, report.teleports, report.stalled) == (TRIPS, 0, 0, 0)
    assert not report.promise_broken and report.promises_withdrawn == 0


def test_a_bridge_may_start_while_vehicles_approach_an_allway_stop(client, tmp_path):
    with start_sumo(write_grid(tmp_path, "allway_stop", 1), QUIET, step_s=0.5) as sumo:
        sumo.simulationStep(30)
        bridge = Bridge(sumo, client, "all")
        run_to_end(sumo, bridge)
        assert sumo.simulation.getMinExpectedNumber() == bridge.report.teleports == 0


def test_two_that_both_have_the_right_of_way_into_a_lane_take_turns(client, tmp_path):
    configuration = write_network(
        tmp_path, dict(a=(0, 0), s=(200, -200), b=(200, 0, 'type="unregulated"'), c=(400, 0)),
        dict.fromkeys(["ab", "sb", "bc"], 'speed="6"'), '<vType id="car" sigma="0" speedDev="0"/>'
        + "".join(f'<trip id="{edge}" type="car" from="{edge}" to="bc" depart="0"/>'
                  for edge in ("ab", "sb")))
    reports = []
    for filtered in (False, True):
        with start_sumo(configuration, QUIET, step_s=0.2) as sumo:
            bridge = Bridge(sumo, client, "all", filtered=filtered)
            run_to_end(sumo, bridge)
        reports.append(bridge.report)
    assert reports[0].lowest_margin_m < -5 and reports[1].lowest_margin_m >= 0
    assert (reports[1].arrived, reports[1].collisions) == (2, 0)


@pytest.mark.parametrize("teleport_s, stalled, teleports", [(0, 1, 0), (150, 1, 1), (30, 0, 1)])
def test_a_stall_and_a_teleport_are_reported(tmp_path, capsys, teleport_s, stalled, teleports):
    """The wreck's own stop is scheduled, so it is no stall."""
    configuration = write_road(tmp_path, """
        <vehicle id="wreck" route="r" depart="0" departPos="90">
          <stop lane="ab_0" endPos="100" duration="500"/></vehicle>
        <vehicle id="car" route="r" depart="0"/>""")
    assert cli.main(["run", str(configuration), "--type", "all", "--step-s", "1", "--format",
                     "json", "--", "--time-to-teleport", str(teleport_s)]) == 0
    printed = capsys.readouterr()
    report = json.loads(printed.out)
    assert (report["stalled"], report["teleports"]) == (stalled, teleports)
    assert f"stalled for 120 s or more: {stalled}; teleports: {teleports}" in printed.err
