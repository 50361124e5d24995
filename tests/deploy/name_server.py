"""A DNS server on loopback, whose names and failures a test decides."""

import socketserver
import struct
import threading

NO_ERROR, SERVER_FAILURE, NO_SUCH_NAME, REFUSED, SILENCE = 0, 2, 3, 5, None


class _Answer(socketserver.BaseRequestHandler):
    def handle(self):
        query, sender = self.request
        labels, at = [], 12
        while query[at]:
            labels.append(query[at + 1:at + 1 + query[at]].decode())
            at += 1 + query[at]
        code = self.server.failure
        if code is SILENCE:
            return
        if code == NO_ERROR and ".".join(labels) not in self.server.names:
            code = NO_SUCH_NAME
        known = code == NO_ERROR
        record = struct.pack("!HHHIH4B", 0xC00C, 1, 1, 1, 4, 127, 0, 0, 1) if known else b""
        header = struct.pack("!5H", 0x8180 | code, 1, known, 0, 0)
        sender.sendto(query[:2] + header + query[12:at + 5] + record, self.client_address)


class NameServer(socketserver.UDPServer):
    """Knows the set `names`, all as 127.0.0.1, unless `failure` is set."""

    def __init__(self, names):
        super().__init__(("127.0.0.1", 0), _Answer)
        self.address = "%s:%d" % self.server_address
        self.names = set(names)
        self.failure = NO_ERROR

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=[0.05]).start()
        return self

    def __exit__(self, *error):
        self.shutdown()
        self.server_close()
