"""Carries a fleet through the loss of its server, with the last export and the requests since."""

import contextlib
import functools
import logging
import random
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from safegap import errors
from safegap.connection import Connection
from safegap.v1 import fleet_pb2, sequence_pb2, service_pb2

T = TypeVar("T")

_LOG = logging.getLogger("safegap")
_RANDOM = random.SystemRandom()  # A simulation's seed must neither decide epochs nor feel them.
_LEAST_ENTRY_BYTES = 1024  # A small request takes as long to replay as one of this size.
_JOURNAL_BYTES_AN_EXPORT_BYTE = 4


@dataclass(frozen=True)
class Recovery:
    """How a client recovers. It must be its fleet's only writer."""

    # How long a call goes on trying after its first failure.
    deadline_s: float = 30.0
    # The export is renewed once the requests since outgrow this, and four times the export.
    journal_bytes: int = 16 << 20

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not value >= 0:
                raise errors.InvalidArgumentError(f"{name} is {value}; it must be at least 0")


class Session:
    """A fleet's calls, with no recovery: each is sent once, without a sequence."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self.recoveries = 0

    def change(self, method: str, request: bytes) -> bytes:
        return self._connection.call(method, request)

    def read(self, method: str, request: bytes) -> bytes:
        return self._connection.call(method, request)

    def export_fleet(self) -> bytes:
        return self._connection.export_fleet(None)

    def import_fleet(self, data: bytes) -> fleet_pb2.Fleet:
        return self._connection.import_fleet(data, None)

    def delete_fleet(self) -> None:
        self._connection.delete_fleet()


@functools.cache
def _sequence_tag(method: str) -> bytes:
    request = service_pb2.DESCRIPTOR.services_by_name["SafetyFilterService"].methods_by_name[method]
    return bytes([request.input_type.fields_by_name["sequence"].number << 3 | 2])


class RecoveringSession(Session):
    """A fleet's calls, numbered and journalled. A call that raises has changed nothing.

    The fleet is by definition the export plus the journal. Whenever the server's copy may differ,
    it is rebuilt from them before the next call.
    """

    def __init__(self, connection: Connection, recovery: Recovery) -> None:
        super().__init__(connection)
        self._recovery = recovery
        self._attached = False
        self._in_step = False
        self._displaced = False  # by another writer
        self._epoch = 0
        self._export: bytes | None = None  # None: there was no fleet
        self._export_number = 0
        self._journal: list[tuple[str, bytes]] = []
        self._room_bytes = 0

    def change(self, method: str, request: bytes) -> bytes:
        def attempt() -> bytes:
            if not self._attached:
                self._attach()
            self._catch_up()
            if self._room_bytes < 0:
                self._renew_export()
            same_server = self._connection.is_streaming(method)
            self._in_step = False
            try:
                answer = self._send(method, request, len(self._journal))
            except (errors.InvalidArgumentError, errors.NotFoundError, errors.AccessError,
                    errors.LimitError):
                self._in_step = True  # A refused request takes no number.
                raise
            except errors.RpcError as error:
                if error.code == "ABORTED" and same_server:
                    self._displaced = self._servers_sequence() is not None
                    self._check_sole_writer()
                raise
            self._journal.append((method, request))
            self._room_bytes -= max(len(request), _LEAST_ENTRY_BYTES)
            self._in_step = True
            return answer

        return self._persist(attempt)

    def read(self, method: str, request: bytes) -> bytes:
        def attempt() -> bytes:
            self._catch_up()
            self._check_copy()
            # A balancer may move the fleet between two calls, so the check stands on both sides.
            try:
                answer = self._connection.call(method, request)
            except errors.NotFoundError:
                self._check_copy()
                raise
            self._check_copy()
            return answer

        return self._persist(attempt)

    def export_fleet(self) -> bytes:
        def attempt() -> bytes:
            self._catch_up()
            return self._export_now()

        return self._persist(attempt)

    def import_fleet(self, data: bytes) -> fleet_pb2.Fleet:
        def attempt() -> fleet_pb2.Fleet:
            self._in_step = False
            self._epoch = _RANDOM.getrandbits(64)
            return self._connection.import_fleet(
                data, sequence_pb2.Sequence(number=1, epoch=self._epoch))

        fleet = self._persist(attempt)
        self._start_from(data, 1)
        self._displaced = False
        self._attached = self._in_step = True
        return fleet

    def delete_fleet(self) -> None:
        existed = self._sequence().number > 0

        def attempt() -> None:
            self._in_step = False
            try:
                self._connection.delete_fleet()
            except errors.NotFoundError:
                if not existed:
                    raise

        self._persist(attempt)
        self._start_from(None, 0)
        self._attached = self._displaced = False

    def _sequence(self) -> sequence_pb2.Sequence:
        """That of the last request which was answered."""
        return sequence_pb2.Sequence(number=self._export_number + len(self._journal),
                                     epoch=self._epoch)

    def _send(self, method: str, request: bytes, place: int) -> bytes:
        """Sends the request as the journal's entry at that place."""
        sequence = sequence_pb2.Sequence(number=self._export_number + place + 1,
                                         epoch=self._epoch).SerializeToString()
        return self._connection.call(
            method, b"".join([request, _sequence_tag(method), bytes([len(sequence)]), sequence]))

    def _start_from(self, export: bytes | None, number: int) -> None:
        self._export, self._export_number, self._journal = export, number, []
        self._make_room()

    def _make_room(self) -> None:
        self._room_bytes = max(self._recovery.journal_bytes,
                               _JOURNAL_BYTES_AN_EXPORT_BYTE * len(self._export or b""))

    def _attach(self) -> None:
        try:
            # A fleet that exists is imported again, as number 1 of a new epoch. Left at number 0,
            # it could not be told from the lack of a fleet on a server that has just restarted.
            self._start_from(self._connection.export_fleet(None), 1)
        except errors.NotFoundError:
            self._start_from(None, 0)
        self._epoch = _RANDOM.getrandbits(64)
        self._in_step = self._export is None
        self._attached = True

    def _export_now(self) -> bytes:
        sequence = self._sequence()
        try:
            return self._connection.export_fleet(sequence if sequence.number > 0 else None)
        except errors.NotFoundError:
            if sequence.number > 0:
                raise errors.RpcError("the server has lost the fleet", "ABORTED") from None
            raise

    def _renew_export(self) -> None:
        try:
            self._start_from(self._export_now(), self._sequence().number)
        except errors.LimitError:
            self._make_room()  # The server is busy with other transfers; the tick need not wait.

    def _check_copy(self) -> None:
        """Raises ABORTED unless the server's copy is current, as a read carries no sequence."""
        if self._sequence().number > 0 and self._servers_sequence() != self._sequence():
            raise errors.RpcError("the server has no current copy of the fleet", "ABORTED")

    def _servers_sequence(self) -> sequence_pb2.Sequence | None:
        request = fleet_pb2.GetFleetRequest(fleet_id=self._connection.fleet_id)
        try:
            answer = self._connection.call("GetFleet", request.SerializeToString())
        except errors.NotFoundError:
            return None
        return fleet_pb2.GetFleetResponse.FromString(answer).fleet.sequence

    def _check_sole_writer(self) -> None:
        if self._displaced:
            raise errors.SecondWriterError(
                f"another client has changed fleet {self._connection.fleet_id!r}; give each its "
                "own fleet, or pass recovery=None", "ABORTED")

    def _catch_up(self) -> None:
        self._check_sole_writer()
        if self._in_step or not self._attached:
            return
        self._epoch = _RANDOM.getrandbits(64)
        try:
            if self._export is None:
                with contextlib.suppress(errors.NotFoundError):
                    self._connection.delete_fleet()
            else:
                self._connection.import_fleet(self._export, sequence_pb2.Sequence(
                    number=self._export_number, epoch=self._epoch))
            for place, (method, request) in enumerate(self._journal):
                self._send(method, request, place)
        except errors.LimitError as error:
            # Every client of a lost replica imports at once, so room may come.
            raise errors.UnavailableError(f"cannot restore the fleet: {error}",
                                          error.code) from None
        self._in_step = True

    def _persist(self, attempt: Callable[[], T]) -> T:
        """Repeats the attempt, with backoff, while the server is away or out of step."""
        failed_at_s = None
        pause_s = 0.0
        while True:
            try:
                result = attempt()
            except errors.SecondWriterError:
                raise
            except errors.RpcError as error:
                if not isinstance(error, errors.UnavailableError) and error.code != "ABORTED":
                    raise
                self._in_step = False
                self._connection.disconnect()
                patience_s = self._recovery.deadline_s
                if not self._attached:  # A wrong address should not take long to show.
                    patience_s = min(patience_s, self._connection.timeout_s)
                if failed_at_s is None:
                    failed_at_s = time.monotonic()
                    _LOG.info("recovering fleet %r: %s", self._connection.fleet_id, error)
                if (left_s := failed_at_s + patience_s - time.monotonic()) <= 0:
                    raise
                time.sleep(min(left_s, pause_s * _RANDOM.uniform(0.5, 1)))
                pause_s = min(2 * pause_s + 0.02, 1.0)
            else:
                if failed_at_s is not None and self._attached:
                    self.recoveries += 1
                return result
