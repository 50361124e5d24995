"""Connections through deploy/haproxy/haproxy.cfg: their ends, limits, windows and TLS."""

import contextlib
import resource
import socket
import struct
import subprocess

import grpc
import pytest
from deploy.proxy import Proxy, check_config, routed
from deploy.servers import fleets_of, frozen, start_server
from end_to_end.calls import Stream, refused, state, tick
from support.server import PATIENCE_S, wait_until

MAX_CLIENTS = 2000
# What an HTTP/2 client sends first: the preface and empty settings (RFC 9113, 3.4).
GREETING = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + struct.pack("!3xBBI", 4, 0, 0)


@pytest.fixture
def many_files():
    limits = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (limits[1], limits[1]))
    yield
    resource.setrlimit(resource.RLIMIT_NOFILE, limits)


def greet(proxy):
    host, port = proxy.address.split(":")
    connection = socket.create_connection((host, int(port)), PATIENCE_S)
    connection.sendall(GREETING)
    return connection


def test_a_replica_that_hangs_loses_its_streams_and_is_taken_back_when_it_answers(server):
    with Proxy([server.address], SAFEGAP_PROXY_CHECK_TIMEOUT="1s") as proxy:
        stub = proxy.stub()
        with Stream(stub.StreamFilter, timeout=PATIENCE_S) as stream:
            stream.ask(tick(state()))
            with frozen(server.process):
                with refused("CANCELLED"):
                    stream.ask(tick(state(time_s=0.1)))
                with refused("UNAVAILABLE", "the proxy reaches no replica"):
                    stub.Filter(tick(state()))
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


def test_a_client_may_send_a_large_tick_without_waiting_for_the_proxy(server):
    with Proxy([server.address]) as proxy, greet(proxy) as connection, \
            connection.makefile("rb") as answer:
        length, kind = struct.unpack("!xHB5x", answer.read(9))
        settings = dict(struct.iter_unpack("!HI", answer.read(length)))
    initial_window_size = 4
    assert kind == 4 and settings.get(initial_window_size, 65535) >= 16 << 20


def test_a_proxy_that_is_full_of_clients_answers_its_probe(server, many_files):
    with Proxy([server.address]) as proxy, contextlib.ExitStack() as clients:
        for _ in range(MAX_CLIENTS):
            assert clients.enter_context(greet(proxy)).recv(1)
        for _ in range(50):
            clients.enter_context(greet(proxy))
        assert "200 OK" in proxy.get("/healthz")
        assert proxy.metric("frontend_current_sessions", proxy="grpc") == MAX_CLIENTS


def test_the_proxy_has_sockets_for_clients_that_each_call_every_replica(many_files):
    with contextlib.ExitStack() as running:
        replicas = [start_server(running) for _ in range(4)]
        proxy = running.enter_context(Proxy([replica.address for replica in replicas]))
        stub = proxy.stub()
        for fleet in map(str, range(60)):
            stub.Filter(tick(state(), fleet_id=fleet), **routed(fleet))
        one_of_each = [fleets_of(replica)[0].fleet_id for replica in replicas]
        for _ in range(MAX_CLIENTS // 2):
            stub = proxy.stub()
            for fleet in one_of_each:
                # gRPC 1.51 reads errno too late after a connect, and so gives up on one now and
                # then. Waiting lets it try again; the proxy's refusal of a call still fails.
                stub.Filter(tick(fleet_id=fleet), wait_for_ready=True, **routed(fleet))
        assert "200 OK" in proxy.get("/healthz")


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
    ({"SAFEGAP_REPLICA_0": "a:1", "SAFEGAP_PROXY_TLS_CLIENT_CA": "ca"}, "needs SAFEGAP_PROXY_TLS"),
    ({"SAFEGAP_REPLICA_0": "a:1", "SAFEGAP_PROXY_PEER_0": "a:1"}, "needs SAFEGAP_PROXY_NAME"),
    ({"SAFEGAP_REPLICA_0": "a:1", "SAFEGAP_PROXY_NAME": "safegap-proxy-2"}, "or safegap-proxy-1"),
    ({"SAFEGAP_REPLICA_0": "a:1", "SAFEGAP_PROXY_NAME": "safegap-proxy-1"}, "_PEER_LISTEN")])
def test_settings_that_cannot_work_are_refused_by_name(variables, complaint):
    result = check_config(variables)
    assert result.returncode != 0 and complaint in result.stderr
