"""The example in Node, which knows the service from the proto files alone."""

import re
import subprocess

from support.server import SOURCE_DIR, pb

EXAMPLE = SOURCE_DIR / "client/examples/08_node/follow.mjs"


def run_edited(server, *edits):
    source = EXAMPLE.read_text()
    for old, new in edits:
        assert source.count(old) == 1
        source = source.replace(old, new)
    return subprocess.run(["node", "--input-type=module", "-", server.address], input=source,
                          cwd=EXAMPLE.parent, capture_output=True, text=True)


def test_the_car_stops_within_its_margin_and_leaves_no_fleet(server):
    said = subprocess.run(["node", EXAMPLE, server.address], check=True, stdout=subprocess.PIPE,
                          text=True).stdout
    speed_mps, margin_m = re.fullmatch(r"speed (\S+) m/s, lowest margin (\S+) m\n", said).groups()
    assert float(speed_mps) < 0.2 and not margin_m.startswith("-") and float(margin_m) < 2
    assert not server.stub.ListFleets(pb.ListFleetsRequest()).fleets


def test_without_keep_case_a_config_of_snake_case_fields_draws_the_servers_warning(server):
    # A name of one word is the same in camelCase, so those two would arrive.
    done = run_edited(server, ("keepCase: true,", ""), ('preset: "PRESET_CAR",', ""),
                      ('integrator: "INTEGRATOR_FORWARD_EULER",', ""))
    assert re.match(r"warning: .*keepCase", done.stdout)
    assert done.returncode == 1


def test_a_refused_state_is_reported_by_its_field(server):
    done = run_edited(server, ("[50, 25, 25,", "[NaN, 25, 25,"))
    assert done.returncode == 1 and "Error: gap_m" in done.stderr
