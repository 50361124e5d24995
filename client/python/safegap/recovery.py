"""A fleet's calls, carried through the loss of a server as docs/recovery.md says."""

import logging
import math
import random
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeGuard, TypeVar

from safegap import errors
from safegap.connection import Connection
from safegap.messages import parser
from safegap.spare import Spare
from safegap.v1 import fleet_pb2
from safegap.v1.advice_pb2 import Advice
from safegap.v1.recovery_pb2 import Receipt, Writer

T = TypeVar("T")
# Splits the bytes of an answer into what the caller gets and the receipt, if there is one.
Parser = Callable[[bytes], tuple[T, Receipt | None]]

_LOG = logging.getLogger("safegap")
_RANDOM = random.SystemRandom()  # A simulation's seed must neither decide pauses nor feel them.


@dataclass(frozen=True)
class Recovery:
    """How a client recovers."""

    # How long a call goes on trying after its first failure.
    deadline_s: float = 30.0
    # The export is renewed once the requests since outgrow this, and four times the export.
    journal_bytes: int = 16 << 20

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not value >= 0:
                raise errors.InvalidArgumentError(f"{name} is {value}; it must be at least 0")


class Session:
    """Sends a Writer with each request, keeps each Receipt, retries, restores and renews.

    With no `recovery` it sends each request once, as it is. client/cpp/src/session.h is its twin.
    """

    def __init__(self, connection: Connection, recovery: Recovery | None) -> None:
        self._connection = connection
        self._recovery = recovery
        self._spare = Spare((recovery or Recovery()).journal_bytes)
        self._answered = False  # ever, if only with a refusal
        self._server_is_old = False
        self._tick_failed = False
        self.recoveries = 0
        self.advice: Sequence[Advice] | None = None  # in the latest receipt, if there was one

    def change(self, method: str, request: bytes, parse: Parser[T], removes: bool = False) -> T:
        """A request that changes the fleet. See `_persist` for `removes`."""
        def attempt() -> T:
            signed = self._sign(request)
            answer, receipt = parse(self._send(method, signed))
            if self._has_receipt(receipt):
                self._spare.keep_change(receipt, method.removeprefix("Stream"), signed)
            return answer

        answer = self._persist(attempt, (lambda: parse(b"")[0]) if removes else None)
        self._renew()
        return answer

    def read(self, method: str, request: bytes, parse: Parser[T]) -> T:
        """A request that changes nothing."""
        def attempt() -> T:
            if method == "ListFleets":  # It is about no one fleet.
                return parse(self._connection.call(method, request))[0]
            answer, receipt = parse(self._connection.call(method, self._sign(request)))
            if self._has_receipt(receipt):
                self._spare.keep(receipt)
            return answer

        return self._persist(attempt)

    def export_fleet(self) -> bytes:
        def attempt() -> bytes:
            export, receipt = self._connection.export_fleet(self._writer(), spare=False)
            if self._has_receipt(receipt):
                self._spare.keep(receipt)
            return export

        return self._persist(attempt)

    def import_fleet(self, data: bytes) -> fleet_pb2.Fleet:
        def attempt() -> fleet_pb2.Fleet:
            response, receipt = self._connection.import_fleet(self._writer(), data)
            if not self._has_receipt(receipt):
                return response.fleet
            # The spare stays as it is until the import can no longer be lost with its server.
            try:
                export, marked = self._connection.export_fleet(
                    Writer(id=self._spare.writer.id, bookmark=receipt.bookmark), spare=True)
            except errors.RpcError as error:
                if isinstance(error, errors.UnavailableError) or error.code == "ABORTED":
                    raise
                export, marked = b"", None
            self._spare.keep_import(receipt)
            if marked is not None:
                self._spare.keep_export(marked, export)
            return response.fleet

        self._connection.close_streams()
        return self._persist(attempt)

    def delete_fleet(self) -> None:
        request = fleet_pb2.DeleteFleetRequest(fleet_id=self._connection.fleet_id)

        def attempt() -> Receipt | None:
            return parser(fleet_pb2.DeleteFleetResponse)(
                self._connection.call("DeleteFleet", self._sign(request.SerializeToString())))[1]

        self._connection.close_streams()
        had_changed = self._spare.has_changed
        try:
            self._spare.keep_deletion(self._persist(attempt, lambda: None) or Receipt())
        except errors.NotFoundError:
            self._spare.keep_deletion(Receipt())
            if not had_changed:
                raise

    def _send(self, method: str, request: bytes) -> bytes:
        """After a failure ticks are unary calls, until one succeeds.

        A proxy may turn a stream's status into CANCELLED, which would hide an ABORTED.
        """
        if self._recovery is None or not method.startswith("Stream"):
            return self._connection.call(method, request)
        if self._tick_failed:
            method = method.removeprefix("Stream")
        self._tick_failed = True
        answer = self._connection.call(method, request)
        self._tick_failed = False
        return answer

    def _writer(self) -> Writer | None:
        return None if self._recovery is None else self._spare.writer

    def _sign(self, request: bytes) -> bytes:
        return request if self._recovery is None else self._spare.sign(request)

    def _has_receipt(self, receipt: Receipt | None) -> TypeGuard[Receipt]:
        """Also notes the advice, and whether the server is too old for recovery. No history has
        what such a server is told."""
        self.advice = None if receipt is None else receipt.advice
        self._server_is_old = receipt is None
        if self._server_is_old:
            self._spare.drop_history()
        return not self._server_is_old

    def _persist(self, attempt: Callable[[], T], if_removed: Callable[[], T] | None = None) -> T:
        """Runs `attempt` until it has an answer or the deadline has passed, and restores if asked.

        If it removes something, NOT_FOUND is a success after a try that got no answer, and
        `if_removed` gives the result.
        """
        if self._recovery is None:
            return attempt()
        may_be_done = False

        def send() -> T:
            nonlocal may_be_done
            try:
                result = attempt()
            except errors.UnavailableError:
                may_be_done = True
                raise
            except errors.RpcError as error:
                self._answered = True
                if if_removed and may_be_done and isinstance(error, errors.NotFoundError):
                    return if_removed()
                raise
            self._answered = True
            return result

        failed_at_s = math.inf
        pause_s = 0.0
        while True:
            try:
                try:
                    result = send()
                except errors.RpcError as error:
                    if error.code != "ABORTED":
                        raise
                    failed_at_s = min(failed_at_s, time.monotonic())
                    self._restore(error)
                    result = send()
                self.recoveries += failed_at_s < math.inf
                return result
            except errors.RpcError as error:
                passing = isinstance(error, errors.UnavailableError) or error.code == "ABORTED"
                if not passing or self._server_is_old:
                    raise
                if failed_at_s == math.inf:
                    failed_at_s = time.monotonic()
                    _LOG.info("recovering fleet %r: %s", self._connection.fleet_id, error)
                patience_s = self._recovery.deadline_s
                if not self._answered:  # A wrong address should not take long to show.
                    patience_s = min(patience_s, self._connection.timeout_s)
                if (left_s := failed_at_s + patience_s - time.monotonic()) > 0:
                    time.sleep(min(left_s, pause_s * _RANDOM.uniform(0.5, 1)))
                    pause_s = min(2 * pause_s + 0.02, 1.0)
                elif error.code != "RESOURCE_EXHAUSTED" or not self._spare.drop_history():
                    raise

    def _restore(self, cause: errors.RpcError) -> None:
        _LOG.info("restoring fleet %r: %s", self._connection.fleet_id, cause)
        self._connection.close_streams()
        try:
            self._spare.keep(self._connection.restore_fleet(self._spare))
        except errors.LimitError as error:
            # Every client of a lost replica restores at once, so room may come.
            raise errors.UnavailableError(f"cannot restore the fleet: {error}",
                                          error.code) from None

    def _renew(self) -> None:
        """Takes a new export if one is due."""
        if self._server_is_old or self._recovery is None or not self._spare.wants_export:
            return
        try:
            export, receipt = self._connection.export_fleet(self._spare.writer, spare=True)
        except errors.RpcError:
            export, receipt = b"", None
        if receipt is None:
            self._spare.postpone_export()
        else:
            self._spare.keep_export(receipt, export)
