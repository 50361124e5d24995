"""Starts a safegap-server for the life of a script."""

import os
import re
import shutil
import subprocess
import tempfile
import time
import warnings
import weakref
from pathlib import Path
from typing import Any

from safegap.client import Client
from safegap.errors import Error, RecordingWarning
from safegap.ids import Id
from safegap.watcher import Watcher

_PATIENCE_S = 60


def _stop(process: "subprocess.Popen[bytes]", watcher: Watcher, folder: Path, owner: int,
          keeps_state: bool) -> None:
    if os.getpid() != owner:  # A forked worker is ending, and its parent needs the server.
        return
    if keeps_state:
        process.terminate()
    else:  # An orderly stop takes seconds, and there is nothing to save.
        process.kill()
    try:
        process.wait(_PATIENCE_S)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
    watcher.close()
    log = folder / "log"  # No one else will read it.
    stopped = re.search(r"the recording in .* has stopped: .*answered",
                        log.read_text(errors="replace") if log.exists() else "")
    shutil.rmtree(folder, ignore_errors=True)
    if stopped:
        warnings.warn(stopped[0], RecordingWarning, stacklevel=4)


class LocalServer:
    """A safegap-server on free loopback ports. It stops with close(), or when Python exits.

    `flags` go to the server. `record` is a folder in which it keeps a recording. `program` defaults
    to the safegap-server on PATH. A forked child may make clients of it, and cannot stop it. It
    does not outlive a process that crashes or is killed.
    """

    def __init__(self, *flags: str | os.PathLike[str],
                 record: str | os.PathLike[str] | None = None,
                 program: str | os.PathLike[str] = "safegap-server") -> None:
        if (found := shutil.which(program)) is None:
            raise Error(f"cannot find {program}: install safegap, or add a checkout's build/bin "
                        "to PATH")
        if record is not None:
            flags = (*flags, f"--record={os.fspath(record)}")
        folder = Path(tempfile.mkdtemp(prefix="safegap-"))
        addresses = folder / "addresses"
        with (folder / "log").open("wb") as log:
            self._process = subprocess.Popen(
                [found, "--listen", "127.0.0.1:0", "--metrics-listen", "127.0.0.1:0", *flags,
                 "--address-file", addresses], stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        keeps_state = any(map(os.environ.get, ["SAFEGAP_STATE_DIR", "SAFEGAP_RECORD"])) or any(
            str(flag).startswith(("--state-dir", "--record")) for flag in flags)
        watcher = Watcher(self._process.pid, "TERM" if keeps_state else "KILL", folder)
        self._stop = weakref.finalize(self, _stop, self._process, watcher, folder, os.getpid(),
                                      keeps_state)
        deadline_s = time.monotonic() + _PATIENCE_S
        while not addresses.exists():
            if self._process.poll() is not None or time.monotonic() > deadline_s:
                said = (folder / "log").read_text(errors="replace").strip()
                self.close()
                raise Error(f"safegap-server did not start: {said}")
            time.sleep(0.005)
        lines = dict(line.split("=", 1) for line in addresses.read_text().split())
        self.address = lines["grpc"]
        self.metrics_address = lines["metrics"]

    def __enter__(self) -> "LocalServer":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def client(self, fleet_id: Id = "", **options: Any) -> Client:
        """A Client of this server, with Client's options. The server lives at least as long."""
        client = Client(self.address, fleet_id, **options)
        weakref.finalize(client, id, self)
        return client

    def close(self) -> None:
        self._stop()
