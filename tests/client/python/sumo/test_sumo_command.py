"""The safegap-sumo command: its flags, output, exit codes and checks before a run."""

import json
import os
import subprocess
import sys
import types
from pathlib import Path

import pytest

import safegap
from safegap.sumo import Bridge, Report, cli
from safegap.sumo.console import Progress
from safegap.sumo.runner import run_to_end, start_sumo
from sumo_roads import QUIET, TRUCK, command, write_emergency, write_road
from support.server import pb

pytestmark = pytest.mark.filterwarnings("error::safegap.AdviceWarning")


@pytest.mark.parametrize("ballistic, flags, integrator", [
    (False, [], "SEMI_IMPLICIT_EULER"), (True, [], "CONTINUOUS"),
    (False, ["--integrator", "continuous"], "CONTINUOUS"),
    (True, ["--integrator", "semi-implicit-euler"], "SEMI_IMPLICIT_EULER")])
def test_the_command_keeps_sumos_step_method_unless_told(server, client, tmp_path, ballistic,
                                                         flags, integrator):
    assert cli.main(["run", str(write_emergency(tmp_path, ballistic)), "--type", "truck", *flags,
                     "--preset", "car", "--net-acceleration", "--step-s", "1", "--fleet", "",
                     "--server", server.address]) == 0
    config = client.get_fleet().config
    assert (config.preset, config.net_acceleration) == (pb.PRESET_CAR, True)
    assert config.integrator == getattr(pb, "INTEGRATOR_" + integrator)


@pytest.mark.parametrize("flags, said", [
    (["--type", "lorry"], "no vehicle of type lorry"),
    (["--type", "truck", "--delay-s", "0.25"], "multiple of SUMO's step"),
    (["--type", "truck", "--integrator", "forward_euler"], "no forward Euler"),
    (["--type", "truck", "--integrator", "continuous", "--", "--step-method.ballistic=false"],
     "SUMO runs without --step-method.ballistic"),
    (["--type", "truck", "--preset", "bus"], "preset"),
    (["--type", "truck", "--max-grade", "0.05"], "grade of -0.0550 on lane 'ab_0'"),
    (["--type", "all", "--max-grade", "0.05"], "grade of -0.0550 on lane 'ab_0'"),
    (["--type", "all", "--", "--mesosim"], "mesoscopic"),
    (["--type", "all", "--", "--mesosim=1"], "mesoscopic"),
    (["--type", "all", "--", "--step-method.ballistic=maybe"], "true or false"),
    (["--type", "truck", "--max-brake-mps2", "-1"], "max_brake_mps2"),
    (["--type", "truck", "--config", "missing.json"], "missing.json"),
    (["--type", "truck", "--", "--no-such-option"], "SUMO cannot load")])
def test_bad_input_is_named_and_exits_with_2(tmp_path, capsys, flags, said):
    assert cli.main(["run", str(write_emergency(tmp_path)), *flags]) == 2
    assert said in capsys.readouterr().err


def test_the_command_prints_json_and_leaves_no_fleet(server, client, tmp_path):
    (tmp_path / "truck.json").write_text('{"delay_s": 0.8, "standstill_gap_m": 6}')
    printed = subprocess.run(
        [sys.executable, "-B", "-m", "safegap.sumo", "compare", "--model", "IDM", "--vehicles",
         "15", "--length-km", "1", "--config", tmp_path / "truck.json", "--server", server.address,
         "--format", "json"], check=True, stdout=subprocess.PIPE).stdout
    plain, filtered = json.loads(printed)
    assert (plain["filtered"], filtered["filtered"]) == (False, True)
    assert plain["samples_guaranteed"] == 0 < filtered["samples_guaranteed"]
    assert list(client.list_fleets()) == []


@pytest.mark.parametrize("integrator", ["continuous", "semi_implicit_euler"])
def test_a_grid_of_junctions_breaks_no_promise(tmp_path, capsys, integrator):
    subprocess.run(["netgenerate", "--grid", "--grid.number", "3", "--grid.length", "200",
                    "-L", "2", "-o", "net.xml", "--xml-validation", "never"], cwd=tmp_path,
                   check=True)
    ways = [("A1B1", "B1C1"), ("B0B1", "B1B2"), ("C1B1", "B1B0"), ("B2B1", "B1C1")]
    flows = "".join(f'<flow id="f{n}" type="truck" from="{start}" to="{end}" end="60" period="7"/>'
                    for n, (start, end) in enumerate(ways))
    (tmp_path / "r.xml").write_text(f"<routes>{TRUCK % ''}{flows}</routes>")
    (tmp_path / "grid.sumocfg").write_text(
        '<configuration><net-file value="net.xml"/><route-files value="r.xml"/></configuration>')
    assert cli.main(["run", str(tmp_path / "grid.sumocfg"), "--type", "truck",
                     "--integrator", integrator, "--delay-s", "0.5", "--format", "json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["arrived"] == 36 and report["promises_withdrawn"] == 0
    assert report["lowest_margin_under_promise_m"] >= 0 and report["lead_jumps"] > 0


def test_a_recorded_run_replays_with_no_difference(tmp_path, capsys):
    assert cli.main(["run", str(write_emergency(tmp_path)), "--type", "all", "--step-s", "0.5",
                     "--record", str(tmp_path / "recording"), "--format", "json"]) == 0
    report = json.loads(capsys.readouterr().out)
    replay = json.loads(subprocess.check_output(
        ["safegap", "replay", tmp_path / "recording", "--format", "json"]))
    assert replay["differences"] == 0 and replay["answers"] >= report["samples_with_lead"] > 0


def test_json_stands_alone_on_stdout_when_sumo_is_verbose(tmp_path):
    done = command("run", write_emergency(tmp_path), "--type", "all", "--step-s", "0.5", "--format",
                   "json", "--", "--verbose", "--duration-log.statistics", check=True)
    assert json.loads(done.stdout)["arrived"] == 2
    assert "Loading net-file" in done.stderr and "Statistics" in done.stderr


def test_a_collision_under_no_promise_exits_with_4_unless_the_filter_is_off(tmp_path, capsys):
    """A car that is not filtered appears at rest, too near for any braking."""
    configuration = write_road(tmp_path, TRUCK % "" + """
        <vehicle id="truck" type="truck" route="r" depart="0" departPos="20" departSpeed="25"/>
        <vehicle id="wreck" route="r" depart="2" departPos="95" insertionChecks="none"/>""")
    words = ["run", str(configuration), "--type", "truck", "--format", "json"]
    for flags, code in ([], 4), (["--unfiltered"], 0):
        assert cli.main(words + flags) == code
        report = json.loads(capsys.readouterr().out)
        assert (report["collisions"], report["collisions_under_promise"]) == (1, 0)


def test_a_steep_lane_is_refused_or_warned_of_before_the_first_step(client, tmp_path):
    configuration = write_road(tmp_path, TRUCK % "" + """
        <vehicle id="car" route="r" depart="0"/>
        <flow id="truck" type="truck" route="r" begin="30" end="31" number="1"/>""", grade=0.08)
    with start_sumo(configuration, QUIET) as sumo:
        with pytest.raises(safegap.sumo.BridgeError, match="grade of 0.0800 on lane '.._0'"):
            Bridge(sumo, client, "DEFAULT_VEHTYPE")
        with pytest.warns(safegap.ConfigWarning, match="grade of 0.0800"):
            bridge = Bridge(sumo, client, "truck")
        assert sumo.simulation.getTime() == 0
        with pytest.raises(safegap.sumo.BridgeError, match="'truck.0' meets a grade of 0.0800"):
            run_to_end(sumo, bridge)


def test_a_traci_of_another_release_is_named(tmp_path):
    """The stand-in is the installed traci with another protocol number, and it breaks libsumo."""
    import traci

    (tmp_path / "traci").mkdir()
    (tmp_path / "traci/__init__.py").write_text(
        f"__path__.append({str(Path(traci.__file__).parent)!r})\n"
        "from .main import *\n"
        "from . import _vehicle, constants\n"
        "constants.TRACI_VERSION += 1\n"
        "del _vehicle.VehicleDomain.addLegacy\n")
    path = os.pathsep.join([str(tmp_path), *sys.path])
    done = command("run", write_emergency(tmp_path), "--type", "all",
                   env=os.environ | {"PYTHONPATH": path})
    assert done.returncode == 3 and "Traceback" not in done.stderr
    assert str(tmp_path / "traci") in done.stderr and "pip install traci==1." in done.stderr


def test_progress_shows_on_stderr_once_a_run_is_long(capsys):
    simulation = types.SimpleNamespace(getTime=lambda: 120.0, getEndTime=lambda: 400.0)
    clock = iter([0, 1, 4, 5, 15]).__next__
    with Progress(simulation, Report(vehicles=7, arrived=2), clock) as progress:
        for _ in range(4):
            progress.update()
    line = "safegap-sumo: 120 s of 400 s, 7 departed, 2 arrived, 0 collided\n"
    assert capsys.readouterr() == ("", line * 2)
