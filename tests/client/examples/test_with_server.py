"""The C++ examples that need a server."""

import subprocess

from support.server import BIN_DIR, Server


def test_the_client_example_gets_a_guaranteed_answer():
    example = BIN_DIR.parent / "examples" / "example_07_truck_through_a_server"
    with Server() as server:
        done = subprocess.run([example, server.address], capture_output=True, text=True, check=True)
    assert "guaranteed: true" in done.stdout
    assert "intervened: true" in done.stdout
