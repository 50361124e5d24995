"""Servers whose way of ending is of no interest."""

import contextlib
import os
import signal

from support.server import Server, pb


def start_server(stack, *flags):
    """Starts a server that the ExitStack kills, which is quicker than an orderly stop."""
    server = Server(*flags)
    stack.callback(lambda: server.process.poll() is None and server.kill())
    return server


@contextlib.contextmanager
def frozen(process):
    """Within, the process hangs, and its ports still take connections."""
    process.send_signal(signal.SIGSTOP)
    os.waitpid(process.pid, os.WUNTRACED)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


def fleets_of(server):
    return server.stub.ListFleets(pb.ListFleetsRequest()).fleets
