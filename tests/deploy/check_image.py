"""Runs the image as its own settings say. `./run test-image` builds it, and then runs this file."""

import contextlib
import json
import os
import signal
import subprocess
import time
import urllib.request

import pytest

IMAGE = "localhost/safegap"
PATIENCE_S = 60


def output(*command):
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout.strip()


class Container:
    """A container of the image. It shares this process's network."""

    def __init__(self):
        self.config = json.loads(output("buildah", "inspect", "--type", "image", IMAGE))[
            "Docker"]["config"]
        self.name = output("buildah", "from", "--pull-never", IMAGE)

    def command(self, *words, env=()):
        return ["buildah", "run", *(f"--env={pair}" for pair in env), self.name, "--", *words]

    def health(self, env=()):
        """The exit code of the image's health check."""
        kind, line = self.config["Healthcheck"]["Test"]
        assert kind == "CMD-SHELL"
        return subprocess.run(self.command("sh", "-c", line, env=env)).returncode

    @contextlib.contextmanager
    def serving(self, env=()):
        # SIGTERM goes to the server itself, as under Docker. Given one, buildah would exit with 1.
        process = subprocess.Popen(
            self.command("sh", "-c", 'echo $$; exec "$@"', "sh", *self.config["Entrypoint"],
                         env=env), stdout=subprocess.PIPE)
        server_pid = int(process.stdout.readline())
        try:
            deadline = time.monotonic() + PATIENCE_S
            while self.health(env) != 0:
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.2)
            yield
        finally:
            if process.poll() is None:
                os.kill(server_pid, signal.SIGTERM)
            exit_code = process.wait(PATIENCE_S)
        assert exit_code == 0


@pytest.fixture(scope="module")
def container():
    made = Container()
    yield made
    output("buildah", "rm", made.name)


def metrics():
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    # Not 127.0.0.1, which a server that others cannot reach would answer too.
    with opener.open("http://127.0.0.2:9464/metrics", timeout=PATIENCE_S) as page:
        return page.read().decode().splitlines()


def test_it_is_not_root_and_holds_the_programs_but_no_build_tools(container):
    assert output(*container.command("id", "-u")) == "10001"
    packages = output(*container.command("dpkg-query", "-W", "-f", "${Package} ")).split()
    assert "libc6" in packages
    assert not [name for name in packages if name.endswith("-dev") or name in ("g++", "cmake")]
    assert output(*container.command("ls", "/usr/local/bin")).split() == [
        "safegap", "safegap-echo", "safegap-server"]
    root = output("buildah", "mount", container.name)
    print(f"\n{len(packages)} packages, {output('du', '-sm', root).split()[0]} MiB")


def test_the_health_check_fails_with_no_server_and_follows_the_port(container):
    assert container.health() == 1
    with container.serving(env=["SAFEGAP_LISTEN=0.0.0.0:50052"]):
        assert container.health() == 1


def test_the_health_check_speaks_tls_once_it_is_given_the_authority(container):
    folder = output("buildah", "mount", container.name) + "/tmp"
    output("openssl", "req", "-x509", "-nodes", "-subj", "/CN=fleet.test",
           "-keyout", f"{folder}/key.pem", "-out", f"{folder}/cert.pem")
    output("chown", "10001", f"{folder}/key.pem")
    with container.serving(env=["SAFEGAP_TLS_CERT=/tmp/cert.pem", "SAFEGAP_TLS_KEY=/tmp/key.pem",
                                "SAFEGAP_CLIENT_TLS_CA=/tmp/cert.pem",
                                "SAFEGAP_CLIENT_TLS_SERVER_NAME=fleet.test"]):
        assert container.health() == 1


def test_a_truck_descends_safely_and_is_remembered_after_a_restart(container):
    with container.serving():
        summary = json.loads(output(*container.command(
            "safegap", "simulate", "--server", "127.0.0.2:50051", "--fleet", "image",
            "--delay-s", "0.8", "--format", "json")))
        print(f"\n{summary['samples']} samples, lowest margin {summary['min_margin_m']:.2f} m")
        assert summary["samples"] >= 3000 and summary["min_margin_m"] >= 0
        assert f'safegap_samples_total{{fleet="image"}} {summary["samples"]}' in metrics()
    with container.serving():
        assert 'safegap_vehicles{fleet="image"} 1' in metrics()
