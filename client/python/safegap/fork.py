"""Turns what a fork breaks into errors.

A child has none of its parent's threads, but it shares the sockets and gRPC's poller. So a call on
an inherited client waits for ever. If a stream was open at the fork, a new client gets no answer
either, and its connection can crash the parent.
"""

import os
import threading
import weakref
from collections.abc import Callable

from safegap.connection import Connection
from safegap.errors import ForkError

_SPAWN = 'start the workers with multiprocessing.get_context("spawn")'

_connections: "weakref.WeakSet[Connection]" = weakref.WeakSet()
# Never freed, since freeing a call cancels it on the socket that the parent still uses.
_inherited: list[Connection] = []
_forked_while_streaming = False


def _note_fork() -> None:
    global _forked_while_streaming
    _inherited.extend(_connections)
    _connections.clear()
    _forked_while_streaming = any(connection.has_streams for connection in _inherited)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)


def check_grpc_is_usable() -> None:
    """Whoever turns on gRPC's own support for forks relies on that instead."""
    supported = os.environ.get("GRPC_ENABLE_FORK_SUPPORT", "").lower() in ("1", "true", "yes")
    if _forked_while_streaming and not supported:
        raise ForkError("gRPC cannot work in this process, which was forked while a client had a "
                        f"stream open; {_SPAWN}, or close every client before the fork")


class ProcessLock:
    """The turn to use a connection: for one thread at a time, of the process that made it."""

    def __init__(self, connection: Connection) -> None:
        self._pid = os.getpid()
        self._lock = threading.RLock()
        _connections.add(connection)

    @property
    def inherited(self) -> bool:
        return os.getpid() != self._pid

    def unless_inherited(self, action: Callable[[], None]) -> None:
        if not self.inherited:
            action()

    def __enter__(self) -> None:
        if self.inherited:  # A thread that the child lacks may hold the lock.
            raise ForkError(f"this client was made before a fork, by process {self._pid}; make "
                            f"a new Client in each worker, and {_SPAWN}")
        self._lock.acquire()

    def __exit__(self, *error: object) -> None:
        self._lock.release()
