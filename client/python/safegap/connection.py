"""Calls to one server on behalf of one fleet: bytes in, bytes out, each within a deadline."""

import contextlib
import itertools
import os
import queue
import re
import threading
import time
import urllib.parse
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import grpc
from google.protobuf.message import Message

from safegap import errors
from safegap.messages import parser
from safegap.spare import PIECE_BYTES, Spare
from safegap.v1 import transfer_pb2
from safegap.v1.recovery_pb2 import Receipt, Writer

_SERVICE = "/safegap.v1.SafetyFilterService/"
_SLOWEST_UPLOAD_BYTES_PER_S = 5e6
_LOOPBACK = re.compile(r"(localhost|127(\.\d+){3}|\[::1\]):\d+")


@dataclass(frozen=True)
class Tls:
    """How to secure the connection. The files are PEM."""

    ca_file: str | os.PathLike[str] | None = None  # None: gRPC's default roots
    cert_file: str | os.PathLike[str] | None = None  # for a server that demands a certificate
    key_file: str | os.PathLike[str] | None = None
    server_name: str | None = None  # what the certificate must name, if not the address's host

    def _credentials(self) -> Any:
        if (self.cert_file is None) != (self.key_file is None):
            raise errors.InvalidArgumentError("cert_file and key_file go together")

        def read(field: str) -> bytes | None:
            if (path := getattr(self, field)) is None:
                return None
            if b"-----BEGIN " not in (pem := Path(path).read_bytes()):
                raise errors.InvalidArgumentError(f"{field} is not PEM: {path}", field=field)
            return pem

        return grpc.ssl_channel_credentials(read("ca_file"), read("key_file"), read("cert_file"))


class _Watchdog:
    """Cancels a call whose next message is overdue. gRPC's own deadline covers a whole stream."""

    def __init__(self, timeout_s: float) -> None:
        self._timeout_s = timeout_s
        self._watched: tuple[Any, float] | None = None
        self._stopped = threading.Event()
        threading.Thread(target=self._run, name="safegap-watchdog", daemon=True).start()

    def watch(self, call: Any) -> None:
        """Gives the call one timeout from now. None: nothing is awaited."""
        self._watched = None if call is None else (call, time.monotonic() + self._timeout_s)

    def stop(self) -> None:
        self._stopped.set()

    def _run(self) -> None:
        # No deadline is nearer than one timeout when it is set, so nobody has to wake this thread.
        sleep_s = self._timeout_s
        while not self._stopped.wait(min(sleep_s, threading.TIMEOUT_MAX)):
            sleep_s = self._timeout_s
            if (watched := self._watched) is not None:
                if (left_s := watched[1] - time.monotonic()) > 0:
                    sleep_s = left_s
                else:
                    watched[0].cancel()


class Connection:
    """A channel and its open streams. Failures are RpcErrors. It is not thread-safe."""

    last_change_s: ClassVar[float | None] = None  # when any channel last opened or closed

    def __init__(self, address: str, fleet_id: str, timeout_s: float, tls: Tls | None,
                 token: str | None) -> None:
        if not timeout_s > 0:
            raise errors.InvalidArgumentError(f"timeout_s is {timeout_s}; it must be above 0")
        self.address = address
        self.fleet_id = fleet_id
        self.timeout_s = min(timeout_s, 1e8)  # gRPC reads a huge deadline as one that has passed
        self._metadata = [("safegap-fleet", "f-" + urllib.parse.quote(fleet_id, safe=""))]
        if token is not None:
            if not re.fullmatch(r"[!-~]+", token):
                raise errors.InvalidArgumentError("token must be printable ASCII with no spaces",
                                                  field="token")
            self._metadata.append(("authorization", "Bearer " + token))
        self._options: list[tuple[str, int | str]] = [
            ("grpc.max_receive_message_length", -1),
            ("grpc.use_local_subchannel_pool", 1),  # so that a new channel really reconnects
            ("grpc.enable_retries", 0),
        ]
        if _LOOPBACK.fullmatch(address):
            self._options.append(("grpc.enable_http_proxy", 0))
        if tls is not None and tls.server_name is not None:
            self._options.append(("grpc.ssl_target_name_override", tls.server_name))
        self._credentials = None if tls is None else tls._credentials()
        self._channel: Any = None
        self._streams: dict[str, tuple[queue.SimpleQueue[bytes | None], Any]] = {}
        self._closed = False
        self._watchdog = _Watchdog(self.timeout_s)

    @property
    def is_open(self) -> bool:
        return self._channel is not None

    @property
    def has_streams(self) -> bool:
        return bool(self._streams)

    def call(self, method: str, request: bytes) -> bytes:
        """One request and its answer. A method named Stream... keeps its stream open."""
        answer: bytes
        with self._calling():
            if not method.startswith("Stream"):
                answer = self._open().unary_unary(_SERVICE + method)(
                    request, metadata=self._metadata, timeout=self.timeout_s)
                return answer
            if method in self._streams and self._streams[method][1].done():
                self._streams.pop(method)[0].put(None)  # It ended while idle, so nothing is lost.
            if method not in self._streams:
                requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
                self._streams[method] = requests, self._open().stream_stream(_SERVICE + method)(
                    iter(requests.get, None), metadata=self._metadata)
            requests, answers = self._streams[method]
            self._watchdog.watch(answers)
            requests.put(request)
            if (received := next(answers, None)) is None:
                raise errors.UnavailableError(f"{self.address} ended the stream", "UNAVAILABLE")
            answer = received
            return answer

    def export_fleet(self, writer: Writer | None, spare: bool) -> tuple[bytes, Receipt | None]:
        request = transfer_pb2.ExportFleetRequest(fleet_id=self.fleet_id, writer=writer,
                                                  spare=spare)
        parse = parser(transfer_pb2.ExportFleetResponse)
        pieces, receipt = [], None
        with self._calling():
            call = self._open().unary_stream(_SERVICE + "ExportFleet")(
                request.SerializeToString(), metadata=self._metadata)
            self._watchdog.watch(call)
            for piece, its_receipt in map(parse, call):
                pieces.append(piece.data)
                receipt = receipt or its_receipt
                self._watchdog.watch(call)
        return b"".join(pieces), receipt

    def import_fleet(self, writer: Writer | None,
                     data: bytes) -> tuple[transfer_pb2.ImportFleetResponse, Receipt | None]:
        first = transfer_pb2.ImportFleetRequest(fleet_id=self.fleet_id, writer=writer)
        rest = (transfer_pb2.ImportFleetRequest(data=data[at:at + PIECE_BYTES])
                for at in range(0, len(data), PIECE_BYTES))
        return parser(transfer_pb2.ImportFleetResponse)(
            self._upload("ImportFleet", first, rest, len(data)))

    def restore_fleet(self, spare: Spare) -> Receipt:
        first = transfer_pb2.RestoreFleetRequest(fleet_id=self.fleet_id, writer=spare.writer)
        return transfer_pb2.RestoreFleetResponse.FromString(
            self._upload("RestoreFleet", first, spare.offer(), spare.size_bytes)).receipt

    def close_streams(self) -> None:
        """A stream stays with one replica, which need not be the one that other calls now reach."""
        # A stream that ends in order is not counted as a failure by the server.
        for requests, answers in self._streams.values():
            requests.put(None)
            with contextlib.suppress(grpc.FutureTimeoutError, grpc.FutureCancelledError):
                answers.exception(timeout=min(self.timeout_s, 1))
        self._cancel_streams()

    def disconnect(self) -> None:
        """The next call connects anew, so a balancer chooses anew."""
        self._cancel_streams()
        if self._channel is not None:
            self._channel.close()
            self._channel = None
            Connection.last_change_s = time.monotonic()

    def close(self) -> None:
        self.abandon()
        self.close_streams()
        self.disconnect()

    def abandon(self) -> None:
        """Lets the threads end. It takes none of gRPC's locks, so a finalizer may call it."""
        self._closed = True
        self._watchdog.stop()
        for requests, _ in self._streams.values():
            requests.put(None)

    def _upload(self, method: str, first: Message, rest: Iterable[Message],
                size_bytes: int) -> bytes:
        with self._calling():
            return self._open().stream_unary(_SERVICE + method)(
                (piece.SerializeToString() for piece in itertools.chain([first], rest)),
                metadata=self._metadata,
                timeout=self.timeout_s + size_bytes / _SLOWEST_UPLOAD_BYTES_PER_S)

    def _open(self) -> Any:
        if self._closed:
            raise errors.Error("the client is closed")
        if self._channel is None:
            Connection.last_change_s = time.monotonic()
            self._channel = (
                grpc.insecure_channel(self.address, self._options) if self._credentials is None
                else grpc.secure_channel(self.address, self._credentials, self._options))
        return self._channel

    def _cancel_streams(self) -> None:
        while self._streams:
            requests, answers = self._streams.popitem()[1]
            answers.cancel()
            requests.put(None)

    @contextlib.contextmanager
    def _calling(self) -> Iterator[None]:
        try:
            yield
        except grpc.RpcError as failure:
            error = errors.from_grpc(failure, self.address)
            if failure.cancelled():  # by this side, which only the watchdog does
                error = errors.DeadlineError(
                    f"no answer from {self.address} within {self.timeout_s:g} s",
                    "DEADLINE_EXCEEDED")
            if isinstance(error, errors.UnavailableError):
                self.disconnect()
            raise error from None
        except BaseException:
            # After Ctrl-C, say: the answer still to come must not be taken for the next request's.
            self.disconnect()
            raise
        finally:
            self._watchdog.watch(None)
