"""Servers whose way of ending is of no interest."""

from support.server import Server


def start_server(stack, *flags):
    """Starts a server that the ExitStack kills, which is quicker than an orderly stop."""
    server = Server(*flags)
    stack.callback(lambda: server.process.poll() is None and server.kill())
    return server
