"""Fixtures for the tests of deploy/."""

import contextlib

import pytest
from deploy.servers import start_server


@pytest.fixture
def server():
    with contextlib.ExitStack() as running:
        yield start_server(running)
