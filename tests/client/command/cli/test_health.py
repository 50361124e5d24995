"""`safegap health`."""

import re
import socket
import subprocess

import pytest
from support.command import as_json, safegap
from support.server import BIN_DIR


@pytest.fixture
def unserved():
    """A socket that holds a port and does not listen on it."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held


def address_of(held):
    return "%s:%d" % held.getsockname()


def test_a_server_that_serves_is_healthy(server):
    assert safegap("health", "--server", server.address).stdout == "serving\n"
    assert as_json("health", "--server", server.address) == {"serving": True, "error": None}


def test_an_absent_server_is_a_failure_that_names_its_address(unserved):
    address = address_of(unserved)
    done = safegap("health", "--server", address, code=3)
    assert done.stdout == "" and address in done.stderr
    answer = as_json("health", "--server", address, code=3)
    assert answer["serving"] is False and address in answer["error"]


def test_a_server_that_never_answers_fails_at_the_deadline(unserved):
    unserved.listen()
    safegap("health", "--server", address_of(unserved), "--deadline-s", 0.2, code=3)


def test_the_default_address_is_the_servers_own():
    server_help = subprocess.check_output([BIN_DIR / "safegap-server", "--help"], text=True)
    default = re.search(r"default (\S+)", safegap("health", "--help").stdout)[1]
    assert default in server_help
