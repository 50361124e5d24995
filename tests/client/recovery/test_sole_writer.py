"""Whatever happens to its servers, a fleet's only writer gets the same answers, bit for bit."""

import random
import threading
import time

import pytest
from callers import Failure, Plain
from support.server import Server
from traffic import drive, exports, requests, starts_cold, tick, undisturbed, vehicle_ids


@pytest.fixture(params=["no state", "checkpoints", "journal"])
def flags(request, relay, tmp_path, journal):
    """Those of the relay's server."""
    chosen = {"no state": (), "journal": journal,
              "checkpoints": ("--state-dir", tmp_path, "--checkpoint-interval-s", 0.1)}
    relay.replace(*chosen[request.param])
    return chosen[request.param]


@pytest.mark.parametrize("journal_bytes", [0, 1 << 30])
def test_kills_between_calls_change_no_answer(relay, connect, flags, journal_bytes):
    def before(step):
        if step in (0, 1, 20, 21, 59):
            relay.replace(*flags)

    assert drive(connect(journal_bytes=journal_bytes), before=before) == undisturbed(drive)


def test_kills_during_calls_change_no_answer(relay, connect, flags):
    def kill_at_random():
        pauses = random.Random(1)
        for _ in range(8):
            time.sleep(pauses.uniform(0, 0.15))
            relay.replace(*flags)

    killer = threading.Thread(target=kill_at_random)

    def before(step):
        if step in (5, 249):
            (killer.start if step == 5 else killer.join)()

    assert (drive(connect(journal_bytes=100_000), 250, before)
            == undisturbed(lambda plain: drive(plain, 250)))


@pytest.mark.parametrize("method", ["RestoreFleet", "ExportFleet"])
def test_a_kill_during_a_transfer_changes_no_answer(relay, connect, method):
    def before(step):
        if step == 10:
            relay.replace()
            relay.instead_of[method] = relay.replace

    assert drive(connect(journal_bytes=0), before=before) == undisturbed(drive)
    assert not relay.instead_of


def test_a_request_whose_answer_is_lost_is_not_applied_twice(relay, connect, flags):
    class Unlucky:
        """Every seventh call, which comes round to each kind."""
        calls = 0

        def __getattr__(self, method):
            self.calls += 1
            relay.lose_next_answer = self.calls % 7 == 0 or method.endswith("Vehicle")
            return getattr(client, method)

    client = connect()
    assert drive(Unlucky(), 30) == undisturbed(lambda plain: drive(plain, 30))


def test_a_first_change_whose_answer_is_lost_changes_no_answer(relay, client):
    with pytest.raises(Failure, match="NOT_FOUND"):
        client.GetFleet()  # Even this answer shows that the address is right.
    relay.lose_next_answer = True
    assert drive(client, before=lambda step: step == 3 and relay.replace()) == undisturbed(drive)


def test_a_tick_is_retried_as_a_unary_call_whose_status_no_proxy_hides(relay, client):
    for step in range(4):
        if step == 1:
            relay.replace()
            relay.instead_of["StreamFilter"] = lambda: None  # The stream just breaks.
        tick(client, step / 10)
        relay.instead_of.clear()
        assert requests(relay.server, "Filter") == (2 if step else 0)  # refused, and then taken
    assert requests(relay.server, "StreamFilter") == 2


def test_a_restore_whose_answer_is_lost_changes_no_answer(relay, client):
    def before(step):
        if step == 30:
            relay.replace()
            relay.lose_next_answer = True

    assert drive(client, before=before) == undisturbed(drive)


def test_a_stale_checkpoint_is_replaced(relay, client, tmp_path):
    def before(step):
        if step == 10:
            relay.replace("--state-dir", tmp_path, "--checkpoint-interval-s", 1000)
        elif step == 30:  # A clean stop saves the fleet as it is now.
            relay.server.stop()
            relay.server = Server()
        elif step == 50:
            relay.replace("--state-dir", tmp_path)
            assert Plain(relay.server).GetFleet().fleet.time_s == 2.9

    assert drive(client, before=before) == undisturbed(drive)


@pytest.mark.parametrize("journal_bytes, renews", [(0, True), (1 << 30, False)])
def test_the_export_is_renewed_only_when_the_requests_have_grown(relay, connect, journal_bytes,
                                                                 renews):
    drive(connect(journal_bytes=journal_bytes))
    assert (exports(relay.server) > 0) == renews


def test_a_large_spare_goes_in_small_messages(relay, connect):
    ids = [f"vehicle {n}" for n in range(5000)]

    def run(caller, before=lambda: None):
        caller.Configure(vehicle_ids=ids, config=dict(max_brake_mps2=4, max_grade=0.05))
        for step in range(10):
            if step == 9:
                before()
            answer = caller.FilterColumns(
                vehicle_ids=ids if step == 0 else [], time_s=[step / 10], want_diagnostics=True,
                speed_mps=[20] * len(ids), gap_m=[90] * len(ids), lead_speed_mps=[20] * len(ids))
        return answer.SerializeToString()

    Plain(relay.server).Configure()  # So the client starts from an export.
    assert (run(connect(journal_bytes=0), lambda: relay.replace("--max-message-bytes", 270_000))
            == undisturbed(lambda plain: (plain.Configure(), run(plain))[1]))


def test_what_the_fleet_held_before_the_client_came_survives(relay, client):
    Plain(relay.server).Configure(config=dict(standstill_gap_m=9))
    tick(Plain(relay.server), 0, "earlier")
    tick(client, 0)
    relay.replace()
    diagnostics = tick(client, 0.1, "earlier").diagnostics
    assert not diagnostics.cold_start and diagnostics.margin_m == pytest.approx(199.8 - 9 - 40)


def test_a_refused_request_is_not_replayed(relay, client):
    tick(client, 0)
    with pytest.raises(Failure, match="INVALID_ARGUMENT"):
        client.Configure(config=dict(delay_s=-1))
    with pytest.raises(Failure, match="NOT_FOUND"):
        client.ResetVehicle(vehicle_id="nobody")
    relay.replace()
    assert not starts_cold(client, 0.1)


def test_reads_are_answered_from_the_restored_fleet(relay, client):
    tick(client, 0)
    for read in (client.GetFleet, client.ListVehicles, client.ExportFleet,
                 lambda: client.GetVehicle(vehicle_id="truck")):
        before = read()
        relay.replace()
        assert read() == before
    assert client.ExportFleet() == Plain(relay.server).ExportFleet()


@pytest.mark.parametrize("kill", ["never", "after the import", "before the spare is taken"])
def test_an_import_rolls_a_run_back(relay, client, kill):
    tick(client, 0)
    saved = client.ExportFleet().data
    following = tick(client, 0.1)
    client.Configure(config=dict(max_brake_mps2=3))
    tick(client, 0.2, "newer")
    with pytest.raises(Failure, match="DATA_LOSS"):
        client.ImportFleet(data=saved[:-1])
    relay.replace()
    assert vehicle_ids(client) == ["newer", "truck"]

    if kill == "before the spare is taken":
        relay.instead_of["ExportFleet"] = relay.replace
    client.ImportFleet(data=saved)
    assert not relay.instead_of
    if kill == "after the import":
        relay.replace()
    assert tick(client, 0.1) == following
    assert vehicle_ids(client) == ["truck"]


@pytest.mark.parametrize("trouble", ["none", "a lost fleet", "a lost answer"])
def test_a_deleted_fleet_stays_deleted(relay, client, trouble):
    client.Configure(config=dict(max_brake_mps2=3))
    tick(client, 5, "old")
    if trouble == "a lost fleet":
        relay.replace()
    relay.lose_next_answer = trouble == "a lost answer"
    client.DeleteFleet()
    assert exports(relay.server) == 0
    for call in (client.GetFleet, client.DeleteFleet):
        with pytest.raises(Failure, match="NOT_FOUND"):
            call()
    tick(client, 0, "new")
    relay.replace()
    assert vehicle_ids(client) == ["new"]
    assert client.GetFleet().fleet.config.max_brake_mps2 == 5
    assert not starts_cold(client, 0.1, "new")
