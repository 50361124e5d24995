"""The suite of docs/recovery.md. Each test that connects runs once for each library."""

import contextlib

import pytest
from callers import Cpp, Python

from client.recovery.relay import Relay


@pytest.fixture
def relay():
    with contextlib.closing(Relay()) as running:
        yield running


@pytest.fixture(params=[Python, Cpp], ids=["python", "cpp"])
def connect(request, relay):
    """Makes a client of the library, by default at the relay's address."""
    with contextlib.ExitStack() as clients:
        yield lambda address=relay.address, **options: clients.enter_context(
            contextlib.closing(request.param(address, **options)))


@pytest.fixture
def client(connect):
    return connect()


@pytest.fixture
def journal(tmp_path):
    """The flags of a server that loses nothing."""
    return "--state-dir", tmp_path / "state", "--journal"
