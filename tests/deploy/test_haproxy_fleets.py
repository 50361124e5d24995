"""Where deploy/haproxy/haproxy.cfg sends a fleet, as real servers and proxies come and go."""

import contextlib
import time

import grpc
import pytest
from deploy.proxy import Proxy, peers, routed
from deploy.servers import fleets_of, frozen, start_server
from end_to_end.calls import Stream, refused, state, tick
from support.server import pb, wait_until

FLEETS = [f"fleet-{number}" for number in range(60)]
FOR_EVER = {"SAFEGAP_PROXY_PATIENCE_S": "3600"}


class Replicas(list):
    """Three servers, each with a state directory and an address that it keeps."""

    def __init__(self, running, folder):
        self._running, self._folder = running, folder
        super().__init__(start_server(running, "--state-dir", folder / str(n)) for n in range(3))
        self.addresses = [replica.address for replica in self]

    def start(self, number, *proxies):
        self[number] = start_server(self._running, "--state-dir", self._folder / str(number),
                                    "--listen", self.addresses[number])
        self.wait_for(*proxies)

    def kill(self, number, *proxies):
        self[number].kill()
        self.wait_for(*proxies)

    def alive(self):
        return {number for number, replica in enumerate(self) if replica.process.poll() is None}

    def wait_for(self, *proxies):
        for proxy in proxies:
            proxy.wait_for(self.alive())

    def owners(self, proxy, time_s, fleets=FLEETS):
        """Sends each fleet a tick, and returns the number of the replica that it reached."""
        stub = proxy.stub()
        for fleet in fleets:
            stub.Filter(tick(state(time_s=time_s), fleet_id=fleet), **routed(fleet))
        return {fleet.fleet_id: number for number in self.alive()
                for fleet in fleets_of(self[number]) if fleet.time_s == time_s}


@pytest.fixture
def running():
    with contextlib.ExitStack() as stack:
        yield stack


@pytest.fixture
def replicas(running, tmp_path):
    return Replicas(running, tmp_path)


def fleet_on(number, owners):
    return next(fleet for fleet in FLEETS if owners[fleet] == number)


def answered(stub, fleet, time_s):
    try:
        return stub.Filter(tick(state(time_s=time_s), fleet_id=fleet), **routed(fleet))
    except grpc.RpcError as error:
        assert error.code() == grpc.StatusCode.UNAVAILABLE
        return None


def open_streams(running, proxy):
    stub = proxy.stub()
    return {fleet: running.enter_context(Stream(stub.StreamFilter, **routed(fleet)))
            for fleet in FLEETS}


def assert_that_streams_obey_configure(streams, proxy):
    """Lowers each fleet's brakes, and sends a truck that needs all of them down its stream."""
    stub = proxy.stub()
    commands = []
    for fleet, stream in streams.items():
        stub.Configure(pb.ConfigureRequest(
            fleet_id=fleet, config=pb.VehicleConfig(max_brake_mps2=2)), **routed(fleet))
        commands += stream.ask(tick(state("close", gap_m=1), fleet_id=fleet)).commands
    assert {command.accel_mps2 for command in commands} == {-2}


def test_proxies_agree_and_a_replica_that_goes_moves_only_its_own_fleets(replicas):
    addresses = replicas.addresses
    with Proxy(addresses) as proxy, Proxy(addresses) as other, Proxy(addresses[:2]) as smaller:
        before = replicas.owners(proxy, 1)
        assert sorted(before) == sorted(FLEETS) and set(before.values()) == {0, 1, 2}
        assert replicas.owners(other, 2) == before
        replicas.kill(2, proxy)
        after = replicas.owners(proxy, 3)
        assert {f for f in FLEETS if after[f] != before[f]} == {f for f in FLEETS if before[f] == 2}
        assert replicas.owners(smaller, 4) == after


def test_calls_without_the_header_all_meet_one_replica(replicas):
    with Proxy(replicas.addresses) as proxy:
        for step in range(6):
            proxy.stub().Filter(tick(state(time_s=step / 10)))
    samples = [replica.scrape().value("safegap_samples_total") or 0 for replica in replicas]
    assert sorted(samples) == [0, 0, 6]


def test_a_replica_that_is_added_takes_only_new_fleets(running, replicas):
    proxy = running.enter_context(Proxy(replicas.addresses))
    replicas.kill(2, proxy)
    streams = open_streams(running, proxy)
    for fleet, stream in streams.items():
        stream.ask(tick(state(), fleet_id=fleet))
    replicas.start(2, proxy)
    assert_that_streams_obey_configure(streams, proxy)
    assert not fleets_of(replicas[2])
    assert 2 in replicas.owners(proxy, 9, [f"new-{fleet}" for fleet in FLEETS]).values()


def test_a_stream_that_has_sent_nothing_holds_its_fleet_in_place(running, replicas):
    proxy = running.enter_context(Proxy(replicas.addresses))
    replicas.kill(2, proxy)
    streams = open_streams(running, proxy)
    proxy.wait_for_table(len(FLEETS))
    replicas.start(2, proxy)
    assert_that_streams_obey_configure(streams, proxy)


def test_a_configure_through_one_proxy_reaches_a_stream_through_its_peer(running, replicas):
    start_proxy = running.enter_context(peers(replicas.addresses))
    first, second = (running.enter_context(start_proxy(number)) for number in range(2))
    replicas.kill(2, first, second)
    streams = open_streams(running, first)
    for fleet, stream in streams.items():
        stream.ask(tick(state(), fleet_id=fleet))
    replicas.start(2, first, second)
    second.wait_for_table(len(FLEETS))
    assert_that_streams_obey_configure(streams, second)


def test_proxies_that_restart_in_turn_learn_from_each_other_and_guess_nothing(running, replicas):
    start_proxy = running.enter_context(peers(replicas.addresses))
    with start_proxy(0) as first:
        replicas.kill(2, first)
        before = replicas.owners(first, 1)
        replicas.start(2, first)
        with frozen(first.process):
            second = running.enter_context(start_proxy(1, warm_up_s=3600))
            with refused("UNAVAILABLE", "still learning"):
                replicas.owners(second, 2)
        second.wait_for_table(len(FLEETS))
        assert replicas.owners(second, 3) == before
    with start_proxy(0, warm_up_s=3600) as first:
        first.wait_for_table(len(FLEETS))
        assert replicas.owners(first, 4) == before


def test_a_proxy_whose_peer_is_absent_takes_new_fleets_after_its_warm_up(replicas):
    with peers(replicas.addresses) as start_proxy, start_proxy(0, warm_up_s=2) as proxy:
        stub = proxy.stub()
        wait_until(lambda: answered(stub, "new", 0), "the proxy has warmed up")


def test_calls_that_are_refused_take_no_room_in_the_table(running, tmp_path):
    token = "a-token-that-is-long-enough"
    (tmp_path / "tokens").write_text(f'tokens {{ token: "{token}" all_fleets: true }}')
    server = start_server(running, "--token-file", tmp_path / "tokens")
    with Proxy([server.address]) as proxy:
        with refused("UNAUTHENTICATED"):
            proxy.stub().Filter(tick(state(), fleet_id="stranger"), **routed("stranger"))
        proxy.stub().Filter(tick(state()), metadata=[("authorization", f"Bearer {token}")])
        assert proxy.metric("sticktable_used") == 1


def test_a_refused_connection_moves_no_fleet(replicas):
    with Proxy(replicas.addresses, SAFEGAP_PROXY_CHECK_INTERVAL="1h") as proxy:
        fleet = fleet_on(2, replicas.owners(proxy, 1))
        replicas.kill(2)
        with refused("UNAVAILABLE", "reaches no replica"):
            replicas.owners(proxy, 2, [fleet])


def test_fleets_wait_for_a_replica_that_restarts_and_no_others_do(replicas):
    with Proxy(replicas.addresses, **FOR_EVER) as proxy:
        before = replicas.owners(proxy, 1)
        replicas[2].stop()
        replicas.wait_for(proxy)
        stub = proxy.stub()
        assert all(bool(answered(stub, fleet, 2)) == (before[fleet] != 2) for fleet in FLEETS)
        assert len(replicas.owners(proxy, 3, [f"new-{fleet}" for fleet in FLEETS])) == len(FLEETS)
        fleet = fleet_on(2, before)
        with refused("UNAVAILABLE", "waits for the fleet's replica"):
            replicas.owners(proxy, 2, [fleet])
        with Stream(stub.StreamFilter, **routed(fleet)) as stream, pytest.raises(grpc.RpcError):
            stream.ask(tick(state(), fleet_id=fleet))
        replicas.start(2, proxy)
        assert not answered(stub, fleet, 1.1).commands[0].diagnostics.cold_start
        assert replicas.owners(proxy, 4) == before


def test_a_proxy_that_starts_while_a_replica_is_away_waits_for_it_too(running, replicas):
    start_proxy = running.enter_context(peers(replicas.addresses))
    first = running.enter_context(start_proxy(0, **FOR_EVER))
    fleet = fleet_on(2, replicas.owners(first, 1))
    replicas.kill(2, first)
    second = running.enter_context(start_proxy(1, **FOR_EVER))
    replicas.wait_for(second)
    second.wait_for_table(len(FLEETS))
    with refused("UNAVAILABLE", "waits for the fleet's replica"):
        replicas.owners(second, 2, [fleet])


def test_a_fleet_moves_when_patience_ends_and_does_not_go_back_to_its_stale_copy(replicas):
    patience_s = 3
    with Proxy(replicas.addresses, SAFEGAP_PROXY_PATIENCE_S=str(patience_s)) as proxy:
        fleet = fleet_on(2, replicas.owners(proxy, 1))
        time.sleep(patience_s)  # so that the wait is not counted from the proxy's start
        last_up = time.monotonic()
        replicas[2].stop()
        stub = proxy.stub()
        wait_until(lambda: answered(stub, fleet, 2), "the fleet has moved")
        # The proxy counts whole seconds, from a check. A slow machine only lengthens the wait.
        assert time.monotonic() - last_up > patience_s - 2
        replicas.start(2, proxy)
        assert replicas.owners(proxy, 3, [fleet])[fleet] != 2
