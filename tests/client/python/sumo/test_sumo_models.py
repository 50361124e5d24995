"""SUMO's car-following models as the nominal. SUMO may abort, so these run apart from pytest."""

import json

import pytest

from safegap.sumo import Bridge, BridgeError
from safegap.sumo.runner import start_sumo
from sumo_roads import QUIET, command, write_network

# SmartSK is left out, since SUMO 1.15 aborts on it with no bridge too.
MODELS = ("Krauss KraussOrig1 KraussPS KraussX PWagner2009 BKerner IDM IDMM Wiedemann W99 "
          "Daniel1 ACC CACC").split()
TYPES = [*(f'carFollowModel="{model}"/>' for model in MODELS),
         'carFollowModel="CC" lanesCount="1"/>', 'carFollowModel="Rail" trainType="RB425"/>',
         'startupDelay="2"/>']


def write_queue(folder, types):
    """A vehicle of each type. They queue behind a lead that stops, and start again."""
    return write_network(
        folder, dict(a=(0, 0), b=(500, 0)), dict(ab='speed="14"'),
        "".join(f'<vType id="t{n}" length="5" {rest}' for n, rest in enumerate(types)) + """
        <route id="r" edges="ab"/><vehicle id="lead" route="r" depart="0" departPos="100">
          <stop lane="ab_0" endPos="400" duration="50"/></vehicle>""" + "".join(
            f'<vehicle id="v{n}" type="t{n}" route="r" depart="{3 * n}"/>'
            for n in range(len(types))))


@pytest.mark.parametrize("types", [
    TYPES, ['carFollowModel="EIDM"/>'] * 2, ["><carFollowing-EIDM/></vType>"] * 2],
    ids=["the other models", "EIDM", "EIDM as an element"])
def test_vehicles_stop_and_start_under_a_promise(tmp_path, types):
    done = command("run", write_queue(tmp_path, types), "--type", "all", "--step-s", "0.2",
                   "--format", "json", "--", "--end", "400", check=True)
    report = json.loads(done.stdout)
    assert report["arrived"] == len(types) + 1 and report["lowest_margin_under_promise_m"] >= 0
    assert report["speed_overrides"] == report["position_overrides"] == report["lead_jumps"] == 0
    assert "no vehicle has one in this run" in done.stderr


def test_sumo_is_left_as_it_is_for_types_that_are_not_filtered(tmp_path):
    configuration = write_queue(tmp_path, ["/>", 'carFollowModel="EIDM"/>'])
    with start_sumo(configuration, QUIET, types=["t0"]) as sumo:
        assert sumo.simulation.getOption("step-method.ballistic") == "0"
        assert sumo.simulation.getOption("startup-wait-threshold") == "2"


@pytest.mark.parametrize("rest, options, cure", [
    ('carFollowModel="EIDM"/>', [], "--step-method.ballistic"),
    ("/>", ["--carfollow.model", "EIDM"], "--step-method.ballistic"),
    ('carFollowModel="EIDM"/>', ["--step-method.ballistic"], "--startup-wait-threshold"),
    ('startupDelay="2"/>', [], "--startup-wait-threshold")])
def test_a_bridge_refuses_a_sumo_that_would_abort(client, tmp_path, rest, options, cure):
    with start_sumo(write_queue(tmp_path, [rest]), QUIET, *options, types=[]) as sumo:
        with pytest.raises(BridgeError, match=f"type 't0'.*{cure}"):
            Bridge(sumo, client, "t0")
