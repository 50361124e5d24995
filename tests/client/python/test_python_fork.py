"""Each case is a program of its own, since pytest's process has gRPC's threads already."""

import os
import subprocess
import sys
import textwrap

import pytest

from support.server import PATIENCE_S

PRELUDE = f'''
import gc, multiprocessing, os, signal, sys, threading, warnings
import safegap

# From 3.12 on, Python itself warns of the very thing that these programs are meant to do.
warnings.filterwarnings("ignore", "This process .* is multi-threaded", DeprecationWarning)

def tick(client, step=0):
    return client.filter("truck", time_s=step / 10, speed_mps=20, gap_m=90, lead_speed_mps=20)

def in_child(action):
    """The child ends in the ordinary way, with its finalizers."""
    if (child := os.fork()) == 0:
        signal.alarm({PATIENCE_S})
        try:
            action()
        except safegap.ForkError as error:
            print(error)
        sys.exit()
    assert os.waitpid(child, 0)[1] == 0

server = safegap.LocalServer()
client = server.client(recovery=None)  # so that a broken stream shows
'''


def run(program):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("GRPC_")}
    done = subprocess.run([sys.executable, "-B", "-u", "-c", PRELUDE + textwrap.dedent(program)],
                          capture_output=True, text=True, env=environment)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


@pytest.mark.parametrize("call", [
    "tick(client, 1)", "client.filter_columns([1], time_s=0, speed_mps=1, gap_m=9)",
    "client.get_fleet()", "client.delete_fleet(missing_ok=True)", "client.export_fleet()"])
def test_an_inherited_client_names_the_cure_and_the_parent_goes_on(call):
    said = run(f"""
        tick(client)
        in_child(lambda: {call})
        assert not tick(client, 1).diagnostics.cold_start""")
    assert "made before a fork" in said and "new Client in each worker" in said


def test_a_lock_that_another_thread_held_at_the_fork_blocks_nothing():
    assert "made before a fork" in run("""
        holder = threading.Thread(target=client._lock.__enter__)
        holder.start()
        holder.join()
        in_child(lambda: (client.close(), tick(client)))""")


def test_a_new_client_is_refused_where_a_stream_was_open_at_a_fork():
    said = run("""
        tick(client)
        in_child(server.client)
        in_child(lambda: in_child(server.client))
        assert not tick(client, 1).diagnostics.cold_start""")
    assert said.count("cannot work") == said.count('get_context("spawn")') == 2


def test_the_error_reaches_the_parent_of_a_pool():
    assert "cannot work" in run("""
        tick(client)
        with multiprocessing.get_context("fork").Pool(1) as pool:
            try:
                pool.apply(safegap.Client, [server.address])
            except safegap.ForkError as error:
                print(error)""")


@pytest.mark.parametrize("before", ["pass", "tick(client); client.close()"])
def test_a_child_may_make_a_client_of_its_parents_server(before):
    assert run(f"""
        {before}
        in_child(lambda: print(tick(server.client("worker")).guaranteed))
        print(server.client("worker").get_fleet().vehicle_count)""") == "True\n1\n"


def test_a_child_that_closes_or_drops_what_it_inherited_disturbs_nothing():
    assert run("""
        tick(client)
        in_child(lambda: (client.close(), server.close()))
        in_child(lambda: (globals().update(client=None, server=None), gc.collect()))
        print(tick(client, 1).diagnostics.cold_start)""") == "False\n"
