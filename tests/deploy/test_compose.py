"""The name of the Compose project, and what a user may set for it."""

import subprocess
import sys

import pytest
from deploy.files import DEPLOY, compose_config, compose_environment
from end_to_end.calls import answer, state
from support.server import Server, pb

# Compose 1 does not print the project's name with the config, so this asks its own code.
PRINT_NAME = """
import sys
from compose.cli.command import get_project_name
print(get_project_name(sys.argv[1]))
"""


def volumes(**variables):
    return {key: one["name"] for key, one in compose_config(**variables)["volumes"].items()}


def test_the_project_is_called_safegap():
    name = compose_config().get("name") or subprocess.check_output(
        [sys.executable, "-c", PRINT_NAME, DEPLOY], text=True, env=compose_environment()).strip()
    assert name == "safegap"


def test_the_volumes_are_those_that_hold_the_data_of_earlier_releases():
    assert volumes() == {"state": "deploy_state", "metrics": "deploy_metrics"}


@pytest.mark.parametrize("prefix", ["mine", "safegap"])
def test_a_project_that_its_user_named_can_keep_its_volumes(prefix):
    assert volumes(SAFEGAP_VOLUME_PREFIX=prefix) == {"state": f"{prefix}_state",
                                                     "metrics": f"{prefix}_metrics"}


def start(state_dir, **variables):
    """A server with the variables that Compose gives it, and a folder in place of its volume."""
    given = compose_config(**variables)["services"]["server"]["environment"]
    return Server(env=given | {"SAFEGAP_STATE_DIR": str(state_dir)})


def test_the_server_does_not_record_by_default(tmp_path):
    with start(tmp_path) as server:
        assert server.scrape().value("safegap_recording") is None


@pytest.mark.parametrize("variables, limit_bytes", [({}, 8 << 30),
                                                    ({"SAFEGAP_RECORD_BYTES": "1000000"}, 1e6)])
def test_a_recording_can_share_the_volume_with_the_state(tmp_path, variables, limit_bytes):
    variables = variables | {"SAFEGAP_RECORD": str(tmp_path / "recording")}
    with start(tmp_path, **variables) as server:
        answer(server, state(time_s=7))
    with start(tmp_path, **variables) as server:
        vehicle = server.stub.GetVehicle(pb.GetVehicleRequest(vehicle_id="a")).vehicle
        assert vehicle.state.time_s == 7
        scrape = server.scrape()
        assert scrape.value("safegap_recording") == 1
        assert scrape.value("safegap_recording_limit_bytes") == limit_bytes
    assert list((tmp_path / "recording").glob("*.mcap"))
