"""deploy/haproxy/haproxy.cfg in a real HAProxy, in front of real servers."""

import contextlib
import os
import signal
import socketserver
import struct
import subprocess
import threading

import grpc
import pytest
from deploy.files import container, environment
from deploy.proxy import CONFIG, HAPROXY, Proxy
from deploy.servers import start_server
from end_to_end.calls import Stream, refused, state, tick
from support.server import PATIENCE_S, pb, wait_until

FLEETS = [f"fleet-{number}" for number in range(60)]


@pytest.fixture
def replicas():
    with contextlib.ExitStack() as running:
        yield [start_server(running) for _ in range(3)]


def owners(proxy, replicas, time_s):
    """Sends each fleet a tick, and returns the number of the replica that it reached."""
    stub = proxy.stub()
    for fleet in FLEETS:
        stub.Filter(tick(state(time_s=time_s), fleet_id=fleet),
                    metadata=[("safegap-fleet", f"f-{fleet}")])
    return {fleet.fleet_id: number for number, replica in enumerate(replicas)
            if replica.process.poll() is None
            for fleet in replica.stub.ListFleets(pb.ListFleetsRequest()).fleets
            if fleet.time_s == time_s}


def test_proxies_agree_and_a_replica_that_goes_or_comes_moves_only_its_own_fleets(replicas):
    addresses = [replica.address for replica in replicas]
    with Proxy(addresses) as proxy, Proxy(addresses) as other, Proxy(addresses[:2]) as smaller:
        before = owners(proxy, replicas, 1)
        assert sorted(before) == sorted(FLEETS) and set(before.values()) == {0, 1, 2}
        assert owners(other, replicas, 2) == before
        replicas[2].kill()
        proxy.wait_for({0, 1})
        after = owners(proxy, replicas, 3)
        assert {f for f in FLEETS if after[f] != before[f]} == {f for f in FLEETS if before[f] == 2}
        assert owners(smaller, replicas, 4) == after


def test_calls_without_the_header_all_meet_one_replica(replicas):
    with Proxy([replica.address for replica in replicas]) as proxy:
        for step in range(6):
            proxy.stub().Filter(tick(state(time_s=step / 10)))
    samples = [replica.scrape().value("safegap_samples_total") or 0 for replica in replicas]
    assert sorted(samples) == [0, 0, 6]


def test_a_replica_that_hangs_loses_its_streams_and_is_taken_back_when_it_answers(server):
    with Proxy([server.address], SAFEGAP_PROXY_CHECK_TIMEOUT="1s") as proxy:
        stub = proxy.stub()
        with Stream(stub.StreamFilter, timeout=PATIENCE_S) as stream:
            stream.ask(tick(state()))
            server.process.send_signal(signal.SIGSTOP)
            os.waitpid(server.process.pid, os.WUNTRACED)
            try:
                with refused("CANCELLED"):
                    stream.ask(tick(state(time_s=0.1)))
                with refused("UNAVAILABLE", "the proxy reaches no replica"):
                    stub.Filter(tick(state()))
            finally:
                server.process.send_signal(signal.SIGCONT)
        proxy.wait_for({0})
        assert stub.Filter(tick(state("b"))).commands[0].HasField("accel_mps2")


def test_a_client_that_never_reads_holds_up_no_other(server):
    crowd = [state(str(number)) for number in range(5000)]
    with Proxy([server.address]) as proxy:
        stub = proxy.stub(options=[("grpc.http2.bdp_probe", 0)])
        with Stream(stub.StreamFilter) as deaf:
            for _ in range(20):
                deaf.send(tick(*crowd, fleet_id="deaf"))

            def answered():
                return server.scrape().value("safegap_requests_total", method="StreamFilter")

            wait_until(answered, "the deaf client has been answered")
            for step in range(40):
                assert proxy.stub().Filter(tick(state(time_s=step)), timeout=PATIENCE_S).commands
            assert answered() < 20


def test_tls_ends_at_the_proxy_which_can_demand_a_certificate(server, tmp_path):
    def certificate(name):
        key, cert = tmp_path / f"{name}.key", tmp_path / f"{name}.crt"
        subprocess.run(["openssl", "req", "-x509", "-nodes", "-newkey", "ec", "-pkeyopt",
                        "ec_paramgen_curve:prime256v1", "-subj", f"/CN={name}", "-addext",
                        "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", cert], check=True)
        return key.read_bytes(), cert.read_bytes()

    own, client = certificate("proxy"), certificate("client")
    (tmp_path / "proxy.pem").write_bytes(b"".join(own))
    tls = {"SAFEGAP_PROXY_TLS_PEM": tmp_path / "proxy.pem"}
    with Proxy([server.address], **tls) as proxy:
        assert proxy.stub(grpc.ssl_channel_credentials(own[1])).Filter(tick(state())).commands
        with refused("UNAVAILABLE"):
            proxy.stub().Filter(tick(state()))
    with Proxy([server.address], **tls,
               SAFEGAP_PROXY_TLS_CLIENT_CA=tmp_path / "client.crt") as proxy:
        known = grpc.ssl_channel_credentials(own[1], *client)
        assert proxy.stub(known).Filter(tick(state())).commands
        for identity in ((), certificate("stranger")):
            with refused("UNAVAILABLE"):
                proxy.stub(grpc.ssl_channel_credentials(own[1], *identity)).Filter(tick(state()))


@pytest.mark.parametrize("variables, complaint", [
    ({}, "set SAFEGAP_REPLICA_0"),
    ({"SAFEGAP_REPLICA_0": "a:1", "SAFEGAP_REPLICA_8": "a:1"}, "at most eight"),
    ({"SAFEGAP_REPLICA_0": "a:1", "SAFEGAP_PROXY_TLS_CLIENT_CA": "ca"}, "needs SAFEGAP_PROXY_TLS")])
def test_settings_that_cannot_work_are_refused_by_name(variables, complaint):
    result = subprocess.run([HAPROXY, "-c", "-f", CONFIG], env=variables, capture_output=True,
                            text=True)
    assert result.returncode != 0 and complaint in result.stderr


@contextlib.contextmanager
def name_server(names):
    """Yields the address of a DNS server that knows the names now in the set, all as 127.0.0.1."""
    class Answer(socketserver.BaseRequestHandler):
        def handle(self):
            query, sender = self.request
            labels, at = [], 12
            while query[at]:
                labels.append(query[at + 1:at + 1 + query[at]].decode())
                at += 1 + query[at]
            known = ".".join(labels) in names
            record = struct.pack("!HHHIH4B", 0xC00C, 1, 1, 1, 4, 127, 0, 0, 1) if known else b""
            header = struct.pack("!5H", 0x8180 if known else 0x8183, 1, known, 0, 0)
            sender.sendto(query[:2] + header + query[12:at + 5] + record, self.client_address)

    with socketserver.UDPServer(("127.0.0.1", 0), Answer) as dns:
        threading.Thread(target=dns.serve_forever, args=[0.05]).start()
        try:
            yield "%s:%d" % dns.server_address
        finally:
            dns.shutdown()


def test_with_the_names_of_the_manifest_replicas_come_and_go_with_their_dns_records(replicas):
    variables = environment(container("Deployment", "safegap-proxy"))
    hosts = [variables[f"SAFEGAP_REPLICA_{number}"].split(":")[0] for number in range(8)]
    ports = [replica.address.split(":")[1] for replica in replicas]
    addresses = [f"{host}:{ports[number % 3]}" for number, host in enumerate(hosts)]
    names = {hosts[0], hosts[1]}
    with name_server(names) as dns, Proxy(addresses, SAFEGAP_PROXY_NAMESERVER=dns) as proxy:
        proxy.wait_for({0, 1})
        names.remove(hosts[0])
        names.add(hosts[2])
        proxy.wait_for({1, 2})
        assert set(owners(proxy, replicas, 1).values()) == {1, 2}
