"""Runs a real HAProxy with deploy/haproxy/haproxy.cfg, on loopback."""

import contextlib
import os
import shutil
import socket
import subprocess
import tempfile
import urllib.request

import grpc
from support.server import PATIENCE_S, SOURCE_DIR, Scrape, pb, wait_until

HAPROXY = shutil.which("haproxy") or "/usr/sbin/haproxy"
CONFIG = SOURCE_DIR / "deploy" / "haproxy" / "haproxy.cfg"


def check_config(variables):
    return subprocess.run([HAPROXY, "-c", "-f", CONFIG], env=variables, capture_output=True,
                          text=True)


def routed(fleet_id):
    """The options of a call about that fleet."""
    return {"metadata": [("safegap-fleet", f"f-{fleet_id}")], "timeout": PATIENCE_S}


@contextlib.contextmanager
def peers(replicas):
    """Yields a function that starts proxy 0 or 1 of a pair, at an address that outlives it."""
    with socket.create_server(("127.0.0.1", 0)) as first, \
            socket.create_server(("127.0.0.1", 0)) as second:
        def start(number, warm_up_s=0, **variables):
            own = (first, second)[number].fileno()
            return Proxy(replicas, [own], SAFEGAP_PROXY_NAME=f"safegap-proxy-{number}",
                         SAFEGAP_PROXY_PEER_LISTEN=f"fd@{own}",
                         SAFEGAP_PROXY_PEER_0="%s:%d" % first.getsockname(),
                         SAFEGAP_PROXY_PEER_1="%s:%d" % second.getsockname(),
                         SAFEGAP_PROXY_WARM_UP_S=str(warm_up_s), **variables)

        yield start


class Proxy:
    """HAProxy in front of the replicas at the given addresses. `variables` add to its settings."""

    def __init__(self, replicas, pass_fds=(), config=CONFIG, **variables):
        # HAProxy inherits its sockets, so no other process can take their ports first.
        with socket.create_server(("127.0.0.1", 0)) as calls, \
                socket.create_server(("127.0.0.1", 0)) as metrics:
            self.address = "%s:%d" % calls.getsockname()
            self._metrics_address = "%s:%d" % metrics.getsockname()
            env = {"PATH": os.environ["PATH"], "SAFEGAP_PROXY_CHECK_INTERVAL": "200ms",
                   **{f"SAFEGAP_REPLICA_{i}": address for i, address in enumerate(replicas)},
                   **variables,
                   "SAFEGAP_PROXY_LISTEN": f"fd@{calls.fileno()}",
                   "SAFEGAP_PROXY_METRICS_LISTEN": f"fd@{metrics.fileno()}"}
            self._log = tempfile.TemporaryFile()
            self.process = subprocess.Popen([HAPROXY, "-db", "-f", config], env=env,
                                            stdout=self._log, stderr=self._log,
                                            pass_fds=[calls.fileno(), metrics.fileno(), *pass_fds])
        self._channels = []

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for channel in self._channels:
            channel.close()
        self.process.kill()
        self.process.wait()
        with self._log as log:
            log.seek(0)
            print(log.read().decode())  # pytest shows it if the test fails

    def stub(self, credentials=None, options=()):
        """A stub on a connection of its own."""
        options = [("grpc.use_local_subchannel_pool", 1), ("grpc.enable_http_proxy", 0), *options]
        self._channels.append(
            grpc.insecure_channel(self.address, options) if credentials is None
            else grpc.secure_channel(self.address, credentials, options))
        return pb.SafetyFilterServiceStub(self._channels[-1])

    def get(self, path):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(f"http://{self._metrics_address}{path}", timeout=PATIENCE_S) as page:
            return page.read().decode()

    def metric(self, name, **labels):
        return Scrape(self.get("/metrics")).value(f"haproxy_{name}", **labels)

    def wait_for_table(self, fleets):
        wait_until(lambda: self.metric("sticktable_used") == fleets, f"{fleets} fleets are placed")

    def replicas_up(self):
        """The numbers of the replicas that get requests."""
        states = Scrape(self.get("/metrics")).series("haproxy_server_status", state="UP")
        return {int(labels["server"].removeprefix("replica")) for labels, up in states if up}

    def wait_for(self, replicas):
        wait_until(lambda: self.replicas_up() == set(replicas), f"just {replicas} are up")
