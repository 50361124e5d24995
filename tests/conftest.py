"""Fixtures for every Python test. This file also puts tests/ on the path, for `support`."""

import subprocess

import pytest


@pytest.fixture
def server():
    """A safegap-server with its default settings, which must stop cleanly."""
    from support.server import Server

    with Server() as running:
        yield running


@pytest.fixture
def small_disk(tmp_path):
    """A file system of 4 MiB, where this user may mount one."""
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", tmp_path],
                      capture_output=True).returncode != 0:
        pytest.skip("this user cannot mount a tmpfs")
    yield tmp_path
    subprocess.run(["umount", tmp_path], check=True)
