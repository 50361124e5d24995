"""Fixtures of the SUMO tests."""

import pytest

import safegap


@pytest.fixture
def client(server):
    with safegap.Client(server.address, timeout_s=60) as connected:
        yield connected
