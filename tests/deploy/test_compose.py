"""The name of the Compose project, and what a user may set for it."""

import subprocess
import sys

import pytest
from deploy.files import DEPLOY, compose_config, compose_environment

# `docker-compose config` 1.29 does not print the project's name, so this asks Compose's own code.
PRINT_NAME = """
import sys
from compose.cli.command import get_project_name
print(get_project_name(sys.argv[1]))
"""


def volumes(**variables):
    return {key: one["name"] for key, one in compose_config(**variables)["volumes"].items()}


def test_the_project_is_called_safegap():
    name = subprocess.check_output([sys.executable, "-c", PRINT_NAME, DEPLOY], text=True,
                                   env=compose_environment())
    assert name == "safegap\n"


def test_the_volumes_are_those_that_hold_the_data_of_earlier_releases():
    assert volumes() == {"state": "deploy_state", "metrics": "deploy_metrics"}


@pytest.mark.parametrize("prefix", ["mine", "safegap"])
def test_a_project_that_its_user_named_can_keep_its_volumes(prefix):
    assert volumes(SAFEGAP_VOLUME_PREFIX=prefix) == {"state": f"{prefix}_state",
                                                     "metrics": f"{prefix}_metrics"}
