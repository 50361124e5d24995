"""deploy/haproxy/haproxy.cfg with replicas that are given by name."""

import contextlib
import time

from deploy.files import container, environment
from deploy.name_server import REFUSED, SERVER_FAILURE, SILENCE, NameServer
from deploy.proxy import Proxy, routed
from deploy.servers import fleets_of, start_server
from end_to_end.calls import Stream, refused, state, tick

VARIABLES = environment(container("StatefulSet", "safegap-proxy"))
HOSTS = [VARIABLES[f"SAFEGAP_REPLICA_{number}"].split(":")[0] for number in range(8)]


def named_proxy(running, replicas, dns, **variables):
    """A proxy with the manifest's eight names, which lead to the replicas in turn."""
    ports = [replica.address.split(":")[1] for replica in replicas]
    addresses = [f"{host}:{ports[number % len(ports)]}" for number, host in enumerate(HOSTS)]
    proxy = running.enter_context(
        Proxy(addresses, SAFEGAP_PROXY_NAMESERVER=dns.address, **variables))
    proxy.wait_for({HOSTS.index(name) for name in dns.names})
    return proxy


def test_replicas_and_their_streams_come_and_go_with_their_names():
    with contextlib.ExitStack() as running:
        replicas = [start_server(running) for _ in range(2)]
        dns = running.enter_context(NameServer(HOSTS[:1]))
        proxy = named_proxy(running, replicas, dns)
        stub = proxy.stub()
        with Stream(stub.StreamFilter, **routed("")) as stream:
            stream.ask(tick(state()))
            dns.names = {HOSTS[1]}
            proxy.wait_for({1})
            with refused("CANCELLED"):
                stream.ask(tick(state(time_s=1)))
        stub.Filter(tick(state(time_s=2)))
        assert [fleets_of(replica)[0].time_s for replica in replicas] == [0, 2]


def test_a_fleet_waits_for_a_replica_that_has_lost_its_name():
    with contextlib.ExitStack() as running:
        replicas = [start_server(running) for _ in range(2)]
        dns = running.enter_context(NameServer(HOSTS[:1]))
        proxy = named_proxy(running, replicas, dns,
                            SAFEGAP_PROXY_PATIENCE_S=VARIABLES["SAFEGAP_PROXY_PATIENCE_S"])
        stub = proxy.stub()
        stub.Filter(tick(state()))
        dns.names = {HOSTS[1]}
        proxy.wait_for({1})
        with refused("UNAVAILABLE", "waits for the fleet's replica"):
            stub.Filter(tick(state(time_s=1)))
        dns.names = set(HOSTS[:2])
        proxy.wait_for({0, 1})
        stub.Filter(tick(state(time_s=2)))
        assert fleets_of(replicas[0])[0].time_s == 2 and not fleets_of(replicas[1])


def test_an_outage_of_dns_ends_no_stream(server):
    """Slow, since it must outlast the 30 s for which HAProxy holds an address by default."""
    with contextlib.ExitStack() as running:
        streams = {}
        for failure in (SILENCE, SERVER_FAILURE, REFUSED):
            dns = running.enter_context(NameServer(HOSTS[:1]))
            proxy = named_proxy(running, [server], dns)
            streams[proxy] = running.enter_context(Stream(proxy.stub().StreamFilter))
            streams[proxy].ask(tick(state(str(failure))))
            dns.failure = failure
        time.sleep(38)
        assert [proxy.replicas_up() for proxy in streams] == [{0}] * 3
        for stream in streams.values():
            assert stream.ask(tick(state())).commands
