"""What only the Python library does when calls fail. tests/client/recovery has the protocol."""

import contextlib
import logging
import os
import signal
import time

import pytest

import safegap
from client.recovery.relay import Relay
from support.server import Server, pb

STATE = dict(time_s=0, speed_mps=20, gap_m=60, lead_speed_mps=18)
PATIENT = safegap.Recovery(deadline_s=120)


@pytest.fixture
def relay():
    with contextlib.closing(Relay()) as running:
        yield running


def freeze(server):
    server.process.send_signal(signal.SIGSTOP)
    os.waitpid(server.process.pid, os.WUNTRACED)


def test_a_call_that_needed_a_retry_or_a_restore_is_counted_and_logged(relay, caplog):
    caplog.set_level(logging.INFO, "safegap")
    with safegap.Client(relay.address, recovery=PATIENT) as client:
        client.filter("truck", **STATE)
        assert client.recoveries == 0 and not caplog.records
        relay.replace()
        client.filter("truck", **STATE | dict(time_s=0.1))
        assert client.recoveries == 1 and caplog.records
        relay.lose_next_answer = True
        assert len(list(client.list_fleets())) == 1
        client.filter("truck", **STATE | dict(time_s=0.2))
        assert client.recoveries == 2


def test_a_roster_that_no_one_can_restore_is_sent_again(relay):
    with safegap.Client(relay.address) as first, safegap.Client(relay.address) as second:
        for step in range(4):
            if step == 3:
                relay.replace()
            for client, ids in ((first, ["a"]), (second, ["b"])):
                assert client.filter_columns(ids, **STATE | dict(time_s=step / 10)).accel_mps2.size


@pytest.mark.parametrize("loss", ["before", "answer", "after"])
def test_a_reset_of_the_fleet_survives_the_loss_of_a_server_or_an_answer(relay, loss):
    with safegap.Client(relay.address, recovery=PATIENT) as client:
        client.configure(standstill_gap_m=7)
        client.filter_columns(["a", "b"], **STATE | dict(time_s=50))
        if loss == "before":
            relay.replace()
        relay.lose_next_answer = loss == "answer"
        client.reset_fleet()
        client.filter("a", **STATE)
        if loss == "after":
            relay.replace()
        said = client.filter_columns(["a", "b"], **STATE | dict(time_s=0.1),
                                     diagnostics=True).diagnostics
        assert said.cold_start.tolist() == [False, True] and (said.margin_m == 13).all()
        assert client.recoveries == 1


def test_programs_may_still_name_the_error_of_a_second_writer():
    assert issubclass(safegap.SecondWriterError, safegap.RpcError)


def test_a_frozen_server_is_left_for_another(relay):
    with safegap.Client(relay.address, timeout_s=2, recovery=PATIENT) as client:
        client.filter("truck", **STATE)
        frozen, relay.server = relay.server, Server()
        freeze(frozen)
        try:
            assert not client.filter("truck", **STATE | dict(time_s=0.1)).diagnostics.cold_start
        finally:
            frozen.kill()


def test_with_a_deadline_of_zero_nothing_is_retried_but_the_fleet_is_restored(relay):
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
