"""Cleans up after a process that dies with no chance to do so itself."""

import os
import subprocess
import weakref
from pathlib import Path

# It waits for the end of its input, which comes however this process dies.
_SCRIPT = 'read -r _; kill -s "$1" "$2"; command -p rm -rf -- "$3"'

_shells: "weakref.WeakSet[subprocess.Popen[bytes]]" = weakref.WeakSet()


class Watcher:
    """A shell that signals a child and removes a folder, should this process die before close().

    PR_SET_PDEATHSIG would signal when the starting thread ends, and would leave the folder.
    """

    def __init__(self, pid: int, signal_name: str, folder: Path) -> None:
        self._shell = subprocess.Popen(
            ["/bin/sh", "-c", _SCRIPT, "safegap-watcher", signal_name, str(pid), folder],
            stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL,
            start_new_session=True)  # A signal to this process's whole group must not end it.
        _shells.add(self._shell)

    def close(self) -> None:
        with self._shell:
            self._shell.kill()


def _close_inputs() -> None:
    """Or they would stay open for as long as a forked child lives."""
    for shell in _shells:
        if shell.stdin:
            shell.stdin.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_close_inputs)
