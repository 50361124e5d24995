"""A LocalServer lives as long as the process that started it, and no longer."""

import contextlib
import os
import select
import signal
import subprocess
import sys
import threading
import time

import pytest

import safegap

PATIENCE_S = 60
STATE = dict(time_s=0, speed_mps=20, gap_m=60, lead_speed_mps=20)
PARENT = """
import os, sys, safegap
server = safegap.LocalServer(*sys.argv[1:])
%s
print(server._process.pid, flush=True)
sys.stdin.read()
"""


@contextlib.contextmanager
def parent_that_dies(folder, program="", *flags):
    """Kills it once it has a server, and yields once that has ended and left no folder."""
    folder.mkdir()
    with subprocess.Popen([sys.executable, "-B", "-c", PARENT % program, *flags], text=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          env=os.environ | {"TMPDIR": str(folder)}) as parent:
        with open(os.pidfd_open(int(parent.stdout.readline()))) as server:
            assert len(list(folder.iterdir())) == 1
            parent.kill()
            if not select.select([server], [], [], PATIENCE_S)[0]:
                signal.pidfd_send_signal(server.fileno(), signal.SIGKILL)
                pytest.fail("the server has outlived its parent")
        deadline_s = time.monotonic() + PATIENCE_S
        while any(folder.iterdir()):
            assert time.monotonic() < deadline_s
            time.sleep(0.01)
        yield parent


def test_the_server_and_its_folder_go_with_a_parent_that_is_killed(tmp_path):
    with parent_that_dies(tmp_path / "tmp") as parent:
        assert parent.wait() == -signal.SIGKILL


def test_a_forked_child_does_not_keep_them(tmp_path):
    child = "if os.fork() == 0:\n    print(input(), flush=True)\n    os._exit(0)"
    with parent_that_dies(tmp_path / "tmp", child) as parent:
        assert parent.communicate("the child lives\n")[0] == "the child lives\n"


def test_the_server_of_a_killed_parent_still_saves_its_fleets(tmp_path):
    tick = f"client = server.client()\nclient.filter('truck', **{STATE})"
    flags = "--state-dir", tmp_path / "state"
    with parent_that_dies(tmp_path / "tmp", tick, *flags):
        with safegap.LocalServer(*flags) as server, server.client() as client:
            assert client.get_vehicle("truck").state.gap_m == 60


def test_the_server_outlives_the_thread_that_started_it():
    servers = []
    thread = threading.Thread(target=lambda: servers.append(safegap.LocalServer()))
    thread.start()
    thread.join()
    with servers[0] as server, server.client() as client:
        assert client.filter("truck", **STATE).guaranteed
