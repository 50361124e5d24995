"""Servers are killed, frozen and swapped under a client, whose answers must stay the same."""

import contextlib
import os
import random
import signal
import socket
import threading
import time

import numpy as np
import pytest

import safegap
from support.server import Server, pb

STATE = dict(time_s=0, speed_mps=20, gap_m=60, lead_speed_mps=18)
PATIENT = safegap.Recovery(deadline_s=120)


class Relay:
    """One address for a succession of servers, as a load balancer gives."""

    def __init__(self):
        self.server = Server()
        self.lose_next_answer = False
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def replace(self, *flags):
        self.server.kill()
        self.server = Server(*flags)

    def close(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self.server.kill()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                try:
                    far = socket.create_connection(self.server.address.split(":"))
                except OSError:
                    near.close()
                    continue
                for ends in ((near, far, False), (far, near, True)):
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._pump, args=ends, daemon=True).start()

    def _pump(self, source, sink, answers):
        with contextlib.suppress(OSError):
            while data := source.recv(1 << 16):
                if answers and self.lose_next_answer and b"truck" in data:
                    self.lose_next_answer = False
                    break
                sink.sendall(data)
        with contextlib.suppress(OSError):
            sink.shutdown(socket.SHUT_RDWR)


@pytest.fixture
def relay():
    with contextlib.closing(Relay()) as running:
        yield running


def freeze(server):
    server.process.send_signal(signal.SIGSTOP)
    os.waitpid(server.process.pid, os.WUNTRACED)


def drive(client, steps=120, before=lambda step: None):
    """Every kind of change, in a loop in which each answer depends on all that went before."""
    ids = [f"v{n}" for n in range(40)]
    speed = np.linspace(10, 25, len(ids))
    seen = [client.configure(delay_s=0.3).SerializeToString()]
    for step in range(steps):
        before(step)
        if step % 25 == 20:
            client.configure(vehicle_ids=["v3"], time_headway_s=1 + step / 100)
            client.reset_vehicle("v4")
            client.delete_vehicle("v5")
            seen.append(client.get_vehicle("v6").SerializeToString())
        answers = client.filter_columns(ids, time_s=step / 10, speed_mps=speed, gap_m=70,
                                        lead_speed_mps=speed, lead_ids=[str(step // 30)] * len(ids),
                                        diagnostics=True)
        speed += (answers.accel_mps2 - 0.2) / 10
        seen += [answers.accel_mps2.tobytes(), answers.diagnostics.cold_start.tobytes(),
                 answers.diagnostics.disturbance_estimate_mps.tobytes(),
                 client.filter("truck", **STATE | dict(time_s=step / 10, speed_mps=speed[0]))]
    return seen


def undisturbed(**options):
    with Server() as server, safegap.Client(server.address, recovery=None, timeout_s=60) as client:
        return drive(client, **options)


@pytest.mark.parametrize("journal_bytes", [0, 1 << 30])
def test_answers_stay_the_same_bit_for_bit_when_servers_are_killed(relay, journal_bytes):
    kills = {0, 1, 20, 61, 119}
    recovery = safegap.Recovery(deadline_s=120, journal_bytes=journal_bytes)
    with safegap.Client(relay.address, recovery=recovery) as client:
        assert drive(client, before=lambda step: step in kills and relay.replace()) == undisturbed()
        assert client.recoveries == len(kills)
        assert (len(client._session._journal) < 240) == (journal_bytes == 0)


def test_answers_stay_the_same_when_servers_die_during_calls_and_replays(relay):
    def kill_at_random():
        pauses = random.Random(1)
        for _ in range(8):
            time.sleep(pauses.uniform(0, 0.15))
            relay.replace()

    killer = threading.Thread(target=kill_at_random)

    def before(step):
        if step in (5, 399):
            (killer.start if step == 5 else killer.join)()

    with safegap.Client(relay.address, recovery=safegap.Recovery(120, 100_000)) as client:
        assert drive(client, 400, before) == undisturbed(steps=400)
        assert client.recoveries > 0


def test_a_request_whose_answer_is_lost_is_not_applied_twice(relay):
    def before(step):
        relay.lose_next_answer = step % 40 == 1

    with safegap.Client(relay.address, recovery=PATIENT) as client:
        assert drive(client, before=before) == undisturbed()
        assert client.recoveries == 3


def test_a_stale_checkpoint_is_replaced(relay, tmp_path):
    def before(step):
        if step == 10:
            relay.replace("--state-dir", tmp_path, "--checkpoint-interval-s", 1000)
        elif step == 30:  # A clean stop saves the fleet as it is now.
            relay.server.stop()
            relay.server = Server()
        elif step == 60:
            relay.replace("--state-dir", tmp_path)
            assert relay.server.stub.GetFleet(pb.GetFleetRequest()).fleet.time_s == 2.9

    with safegap.Client(relay.address, recovery=PATIENT) as client:
        assert drive(client, before=before) == undisturbed()


def test_a_fleet_that_was_set_up_by_another_client_survives(relay):
    relay.server.stub.Configure(pb.ConfigureRequest(config=dict(standstill_gap_m=9)))
    with safegap.Client(relay.address, recovery=PATIENT) as client:
        with pytest.raises(safegap.NotFoundError):  # It attaches, but takes no number.
            client.delete_vehicle("nobody")
        relay.replace()
        assert client.filter("truck", **STATE).diagnostics.margin_m == 11


def test_an_import_and_a_deletion_survive(relay):
    with safegap.Client(relay.address, recovery=PATIENT) as client:
        client.filter("old", **STATE)
        saved = client.export_fleet()
        client.filter("new", **STATE)
        client.import_fleet(saved)
        relay.replace()
        assert [v.vehicle_id for v in client.list_vehicles()] == ["old"]
        relay.replace()
        assert client.export_fleet()
        relay.replace()
        client.delete_fleet()
        client.filter("newer", **STATE)
        relay.replace()
        assert [v.vehicle_id for v in client.list_vehicles()] == ["newer"]


def test_a_client_does_not_overwrite_the_one_that_took_its_fleet(server):
    with safegap.Client(server.address) as first, safegap.Client(server.address) as second:
        first.filter("a", **STATE)
        second.filter("b", **STATE)
        for _ in range(2):
            with pytest.raises(safegap.SecondWriterError):
                first.filter("c", **STATE)
        assert [v.vehicle_id for v in second.list_vehicles()] == ["a", "b"]
        assert second.recoveries == 0


@pytest.mark.parametrize("stale_copy", [False, True])
def test_a_read_that_lands_on_another_copy_is_repeated(server, client, monkeypatch, stale_copy):
    client.filter("truck", **STATE)
    connection = client._session._connection
    call = connection.call

    def move_the_fleet_first(method, request):
        if method == "GetVehicle":
            monkeypatch.undo()
            server.stub.DeleteFleet(pb.DeleteFleetRequest(fleet_id="depot"))
            if stale_copy:
                server.stub.Filter(pb.FilterRequest(
                    fleet_id="depot", states=[dict(vehicle_id="truck", time_s=-9, speed_mps=1)]))
        return call(method, request)

    monkeypatch.setattr(connection, "call", move_the_fleet_first)
    assert client.get_vehicle("truck").state.speed_mps == 20


def test_a_frozen_server_is_left_for_another(relay):
    with safegap.Client(relay.address, timeout_s=2, recovery=PATIENT) as client:
        client.filter("truck", **STATE)
        frozen, relay.server = relay.server, Server()
        freeze(frozen)
        try:
            assert not client.filter("truck", **STATE | dict(time_s=0.1)).diagnostics.cold_start
        finally:
            frozen.kill()


def test_a_call_that_runs_out_of_time_changes_nothing(relay):
    with safegap.Client(relay.address, recovery=safegap.Recovery(deadline_s=0)) as client:
        client.filter("truck", **STATE)
        relay.lose_next_answer = True
        with pytest.raises(safegap.UnavailableError):
            client.filter("truck", **STATE | dict(time_s=0.1))
        assert relay.server.stub.GetFleet(pb.GetFleetRequest()).fleet.time_s == 0.1
        assert client.get_vehicle("truck").state.time_s == 0


def test_without_recovery_a_failure_shows_and_the_vehicle_starts_cold(relay):
    with safegap.Client(relay.address, timeout_s=2, recovery=None) as client:
        client.filter("truck", **STATE)
        assert relay.server.stub.GetFleet(pb.GetFleetRequest()).fleet.sequence.number == 0
        freeze(relay.server)
        with pytest.raises(safegap.DeadlineError, match="within 2 s"):
            client.filter("truck", **STATE | dict(time_s=0.1))
        relay.replace()
        assert client.filter("truck", **STATE | dict(time_s=0.1)).diagnostics.cold_start


def test_an_idle_stream_outlasts_the_timeout(server):
    with safegap.Client(server.address, timeout_s=2) as client:
        client.filter("truck", **STATE)
        stream = client._session._connection._streams["StreamFilter"][1]
        time.sleep(2.5)
        assert not stream.done()


def test_an_interrupted_call_does_not_leave_its_answer_to_the_next(server):
    def interrupt(*_):
        raise KeyboardInterrupt

    with safegap.Client(server.address, recovery=None, timeout_s=60) as client:
        client.filter("truck", **STATE)
        freeze(server)
        previous = signal.signal(signal.SIGALRM, interrupt)
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_REAL, 0.3)
            client.filter("a", **STATE)
        signal.signal(signal.SIGALRM, previous)
        server.process.send_signal(signal.SIGCONT)
        assert client.filter("b", **STATE | dict(gap_m=100)).diagnostics.margin_m == 55
