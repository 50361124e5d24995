"""Fixtures for every Python test. This file also puts tests/ on the path, for `support`."""

import pytest


@pytest.fixture
def server():
    """A safegap-server with its default settings, which must stop cleanly."""
    from support.server import Server

    with Server() as running:
        yield running
