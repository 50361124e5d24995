"""SIGHUP: new tokens and certificates in a running server."""

import json
import os
import shutil
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor

import grpc
import pytest
from calls import Stream, columns, refused, state, tick
from support.server import Server, pb, wait_until

RED, BLUE = "red-0123456789abcdef", "blue-0123456789abcdef"


def bearer(token):
    return [("authorization", "Bearer " + token)]


def write_tokens(path, fleets_by_token):
    path.write_text(json.dumps({"tokens": [
        {"token": token, "fleet_ids": fleets} for token, fleets in fleets_by_token.items()]}))
    return path


def reload(server, logged):
    """Sends SIGHUP, and waits for one more line with that text."""
    before = server.log.count(logged)
    server.process.send_signal(signal.SIGHUP)
    wait_until(lambda: server.log.count(logged) > before, f"the log says {logged}")


def wait_for_outcome(server, failures, successful):
    def outcome():
        metrics = server.scrape()
        return (metrics.value("safegap_reload_failures_total"),
                metrics.value("safegap_last_reload_successful"))

    wait_until(lambda: outcome() == (failures, successful), "the metrics show the reload")


@pytest.fixture(scope="module")
def issued(tmp_path_factory):
    """An old and a new CA, each with a server and a client, and a server with too short a key."""
    folder = tmp_path_factory.mktemp("issued")

    def issue(name, ca=None, key=("ec", "-pkeyopt", "ec_paramgen_curve:P-256")):
        subprocess.run([
            "openssl", "req", "-x509", "-newkey", *key, "-nodes", "-subj", f"/CN={name}",
            "-keyout", f"{name}.key", "-out", f"{name}.pem",
            "-addext", "subjectAltName=IP:127.0.0.1",
            *(["-CA", f"{ca}.pem", "-CAkey", f"{ca}.key"] if ca else [])
        ], cwd=folder, check=True, capture_output=True)

    for age in ("old", "new"):
        issue(f"{age}-ca")
        issue(f"{age}-server", f"{age}-ca")
        issue(f"{age}-client", f"{age}-ca")
    issue("weak", "new-ca", ["rsa:512"])
    return folder


def install(issued, age, folder):
    """Puts the server's files in place, and returns their flags with the client CA's last."""
    flags = []
    for flag, name in (("--tls-cert", "server.pem"), ("--tls-key", "server.key"),
                       ("--tls-client-ca", "ca.pem")):
        flags += [flag, shutil.copy(issued / f"{age}-{name}", folder / name)]
    return flags


def dial(server, issued, trusts, holds):
    names = (f"{trusts}-ca.pem", f"{holds}-client.key", f"{holds}-client.pem")
    return pb.SafetyFilterServiceStub(server.connect(
        grpc.ssl_channel_credentials(*((issued / name).read_bytes() for name in names))))


def test_new_tokens_hold_for_new_calls_and_for_open_streams(tmp_path):
    path = write_tokens(tmp_path / "tokens", {RED: ["red"], BLUE: ["blue", "navy"]})
    with Server("--token-file", path) as server:
        red, blue, idle = (Stream(server.stub.StreamFilter, metadata=bearer(token))
                           for token in (RED, BLUE, RED))
        with red, blue, idle:
            red.ask(tick(state(), fleet_id="red"))
            idle.ask(tick(fleet_id="red"))
            blue.ask(tick(state(), fleet_id="navy"))
            write_tokens(path, {BLUE: ["blue", "sky"], RED + "2": ["red"]})
            reload(server, "reloaded the tokens")

            with refused("UNAUTHENTICATED"):
                red.ask(tick(state(time_s=1), fleet_id="red"))
            for fleet in ("blue", "sky"):
                assert blue.ask(tick(state(), fleet_id=fleet)).commands[0].guaranteed
            with refused("PERMISSION_DENIED"):
                blue.ask(tick(state(time_s=1), fleet_id="navy"))
        assert not list(idle.responses)
        with refused("UNAUTHENTICATED"):
            server.stub.Filter(tick(fleet_id="red"), metadata=bearer(RED))
        server.stub.Filter(tick(fleet_id="red"), metadata=bearer(RED + "2"))
        assert server.scrape().value("safegap_samples_total", fleet="red") == 1
        wait_for_outcome(server, failures=0, successful=1)


@pytest.mark.parametrize("tokens, code", [({RED: ["red", "copy", "more"]}, "OK"),
                                          ({RED: ["red"]}, "PERMISSION_DENIED"),
                                          ({BLUE: ["copy"]}, "UNAUTHENTICATED")])
def test_an_import_under_way_ends_if_its_token_loses_the_fleet(tmp_path, tokens, code):
    path = write_tokens(tmp_path / "tokens", {RED: ["red", "copy"]})
    with Server("--token-file", path) as server:
        server.stub.FilterColumns(columns(3, fleet_id="red"), metadata=bearer(RED))
        pieces = server.stub.ExportFleet(pb.ExportFleetRequest(fleet_id="red"),
                                         metadata=bearer(RED))
        with Stream(server.stub.ImportFleet.future, metadata=bearer(RED)) as upload:
            upload.send(pb.ImportFleetRequest(fleet_id="copy",
                                              data=b"".join(piece.data for piece in pieces)))
            wait_until(lambda: server.scrape().value("safegap_request_duration_seconds_count",
                                                     method="ImportFleet"), "the piece is taken")
            write_tokens(path, tokens)
            reload(server, "reloaded the tokens")
        assert upload.responses.code().name == code
        assert server.scrape().value("safegap_fleets") == (2 if code == "OK" else 1)


def test_a_bad_token_file_keeps_the_old_tokens_and_is_not_quoted(tmp_path):
    path = write_tokens(tmp_path / "tokens", {RED: ["red"]})
    with Server("--token-file", path) as server:
        spoilers = [lambda: path.write_text(""), lambda: path.write_text("{}"),
                    lambda: path.write_text(f'{{"tokens": ["{BLUE}"]}}'),
                    path.unlink, lambda: os.mkfifo(path)]
        for failures, spoil in enumerate(spoilers, 1):
            spoil()
            reload(server, "error kept the old tokens")
            wait_for_outcome(server, failures, successful=0)
            server.stub.Filter(tick(fleet_id="red"), metadata=bearer(RED))
            with refused("UNAUTHENTICATED"):
                server.stub.Filter(tick(fleet_id="red"))
        path.unlink()
        write_tokens(path, {BLUE: ["blue"]})
        reload(server, "reloaded the tokens")
        wait_for_outcome(server, len(spoilers), successful=1)
    assert "0123456789" not in server.log


@pytest.mark.parametrize("client_ca", [False, True])
def test_new_certificates_serve_new_connections_and_open_ones_go_on(issued, tmp_path, client_ca):
    flags = install(issued, "old", tmp_path)
    with Server(*(flags if client_ca else flags[:-2])) as server:
        early = dial(server, issued, trusts="old", holds="old")
        with Stream(early.StreamFilter) as stream:
            stream.ask(tick(state()))
            install(issued, "new", tmp_path)
            reload(server, "reloaded the TLS files")

            dial(server, issued, trusts="new", holds="new").Filter(tick())
            with refused("UNAVAILABLE"):
                dial(server, issued, trusts="old", holds="new").Filter(tick())
            if client_ca:
                with refused("UNAVAILABLE"):
                    dial(server, issued, trusts="new", holds="old").Filter(tick())
            assert stream.ask(tick(state(time_s=0.1))).commands[0].guaranteed
            early.Filter(tick())


@pytest.mark.parametrize("contents, cause", [
    ({"server.key": ["old-server.key"]}, "server.key: it is not the key of"),
    ({"server.pem": ["new-server.key"]}, "server.pem: it holds no certificate"),
    ({"server.pem": ["new-server.pem", "half"]}, "server.pem: certificate 2 is damaged"),
    ({"server.pem": ["weak.pem"], "server.key": ["weak.key"]}, "key too small"),
    ({"ca.pem": []}, "ca.pem: it holds no certificate"),
])
def test_a_bad_tls_file_keeps_all_the_old_ones_but_not_the_old_tokens(issued, tmp_path, contents,
                                                                      cause):
    (issued / "half").write_text((issued / "new-ca.pem").read_text()[:300])
    tokens = write_tokens(tmp_path / "tokens", {RED: [""]})
    with Server(*install(issued, "old", tmp_path), "--token-file", tokens) as server:
        install(issued, "new", tmp_path)
        for name, parts in contents.items():
            (tmp_path / name).write_text("".join((issued / part).read_text() for part in parts))
        write_tokens(tokens, {BLUE: [""]})
        reload(server, "error kept the old TLS files")
        wait_for_outcome(server, failures=1, successful=0)
        dial(server, issued, trusts="old", holds="old").Filter(tick(), metadata=bearer(BLUE))
    assert cause in server.log
    assert (issued / "new-server.key").read_text().splitlines()[1] not in server.log


def test_a_changed_config_is_not_reloaded_and_the_log_says_so(tmp_path):
    path = tmp_path / "config"
    path.write_text("max_brake_mps2: 4")
    with Server("--config", path) as server:
        for _ in range(2):
            reload(server, "no tokens or TLS files to reload")
        assert "--config" not in server.log
        for text in ("max_brake_mps2: 3", "nonsense"):
            path.write_text(text)
            reload(server, "--config is not reloaded")
        assert server.stub.Configure(pb.ConfigureRequest()).config.max_brake_mps2 == 4
        wait_for_outcome(server, failures=0, successful=1)


def test_sighup_during_the_start_waits_until_the_server_is_up(tmp_path):
    config, pid = tmp_path / "config", tmp_path / "pid"
    os.mkfifo(config)

    def signal_while_it_reads():
        with config.open("w") as pipe:
            os.kill(int(pid.read_text()), signal.SIGHUP)
            pipe.write("{}")

    with ThreadPoolExecutor() as pool:
        pool.submit(signal_while_it_reads)
        with Server("--config", config,
                    preexec_fn=lambda: pid.write_text(str(os.getpid()))) as server:
            wait_until(lambda: "to reload" in server.log, "the signal is handled")
            server.stub.Filter(tick())
