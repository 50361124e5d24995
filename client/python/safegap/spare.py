"""What a client keeps of its fleet, by docs/recovery.md. It makes no calls."""

import secrets
from collections.abc import Iterator
from dataclasses import dataclass, field

from safegap.v1.fleet_pb2 import GetFleetRequest
from safegap.v1.recovery_pb2 import (HISTORY_BROKEN, HISTORY_STARTS, HISTORY_UNSPECIFIED,
                                     LAYER_KIND_CLEARED, ConfigLayer, Receipt, Writer)
from safegap.v1.transfer_pb2 import RestoreFleetRequest

PIECE_BYTES = 256 << 10  # Small enough for any limit that a server is likely to have on messages.

# A writer takes itself to be alone after this many changes in a row that broke no history.
_CHANGES_TO_BE_ALONE = 32
# It then answers this many broken histories with an export, as they may be an operator's doing.
_BREAKS_TO_BE_SHARED = 4
_LEAST_CHANGE_BYTES = 1024  # A small request takes as long to replay as one of this size.
_CHANGE_BYTES_PER_EXPORT_BYTE = 4
_POSTPONEMENT_BYTES = 4 << 20
_LAYERS_PER_MESSAGE = 1000


@dataclass
class _History:
    export: bytes  # empty if the first change made the fleet
    renew_at_bytes: int
    changes: list[tuple[str, bytes]] = field(default_factory=list)
    size_bytes: int = 0  # of the changes


class Spare:
    """A writer's ID and bookmark, the layers of config that it was told of, and perhaps a history.

    client/cpp/src/spare.h is its twin.
    """

    def __init__(self, history_bytes: int) -> None:
        self._history_bytes = history_bytes
        # A simulation's seed must neither decide the ID nor feel it.
        self.writer = Writer(id=1 + secrets.randbelow(2**64 - 1))
        self._layers: dict[tuple[int, str], bytes] = {}  # by kind and vehicle
        self._history: _History | None = None
        self.has_changed = False  # the fleet, since this writer last deleted it
        self._unbroken_changes = _CHANGES_TO_BE_ALONE
        self._breaks = 0  # since it was last alone
        self._broken_while_alone = False  # and no export has been tried since

    @property
    def wants_export(self) -> bool:
        if self._history is not None:
            return self._history.size_bytes > self._history.renew_at_bytes
        return self._broken_while_alone or self._unbroken_changes == _CHANGES_TO_BE_ALONE

    @property
    def size_bytes(self) -> int:
        """About as much as `offer` gives."""
        history = self._history or _History(b"", 0)
        return sum(map(len, self._layers.values())) + len(history.export) + history.size_bytes

    def sign(self, request: bytes) -> bytes:
        """The request with the Writer, which is the same field in all of them."""
        return request + GetFleetRequest(writer=self.writer).SerializeToString()

    def keep(self, receipt: Receipt) -> None:
        """Takes the receipt of a read or a restore."""
        if receipt.all_layers:
            self._layers.clear()
        for layer in receipt.layers:
            self._layers[layer.kind, layer.vehicle_id] = layer.SerializeToString()
        self.writer.bookmark.CopyFrom(receipt.bookmark)
        if receipt.history == HISTORY_STARTS:
            self._start_history(b"")
        elif receipt.history == HISTORY_BROKEN:
            self._history = None
            was_alone = self._unbroken_changes == _CHANGES_TO_BE_ALONE
            self._breaks = 1 if was_alone else self._breaks + 1
            self._broken_while_alone = self._breaks <= _BREAKS_TO_BE_SHARED
            self._unbroken_changes = 0

    def keep_change(self, receipt: Receipt, method: str, request: bytes) -> None:
        self.keep(receipt)
        if receipt.history == HISTORY_UNSPECIFIED:
            return
        self.has_changed = True
        if receipt.history == HISTORY_BROKEN:
            return
        self._unbroken_changes = min(self._unbroken_changes + 1, _CHANGES_TO_BE_ALONE)
        if self._history is not None:
            self._history.changes.append((method, request))
            self._history.size_bytes += max(len(request), _LEAST_CHANGE_BYTES)

    def keep_import(self, receipt: Receipt) -> None:
        self.keep(receipt)
        self.has_changed = True
        self._unbroken_changes = _CHANGES_TO_BE_ALONE

    def keep_export(self, receipt: Receipt, export: bytes) -> None:
        self.keep(receipt)
        self._start_history(export)

    def keep_deletion(self, receipt: Receipt) -> None:
        """An empty receipt stands for none. All is then forgotten, unless it is a deletion."""
        if receipt.HasField("bookmark") or self.has_changed or \
                list(self._layers) != [(LAYER_KIND_CLEARED, "")]:
            self._layers.clear()
            self.keep(receipt)
        self._history = None
        self.has_changed = False
        self._unbroken_changes = _CHANGES_TO_BE_ALONE

    def postpone_export(self) -> None:
        """After an export that failed, so that the next changes do not each wait for another."""
        self._broken_while_alone = False
        if self._history is not None:
            self._history.renew_at_bytes += _POSTPONEMENT_BYTES
        else:
            self._unbroken_changes = 0

    def drop_history(self) -> bool:
        """Returns whether there was one."""
        history, self._history = self._history, None
        return history is not None

    def offer(self) -> Iterator[RestoreFleetRequest]:
        """Each message of a RestoreFleet but the first, as of now: gRPC's own thread reads them."""
        layers = list(self._layers.values())
        history = self._history or _History(b"", 0)
        changes = list(history.changes)

        def pieces() -> Iterator[RestoreFleetRequest]:
            for at in range(0, len(layers), _LAYERS_PER_MESSAGE):
                yield RestoreFleetRequest(
                    layers=map(ConfigLayer.FromString, layers[at:at + _LAYERS_PER_MESSAGE]))
            for at in range(0, len(history.export), PIECE_BYTES):
                yield RestoreFleetRequest(data=history.export[at:at + PIECE_BYTES])
            for method, request in changes:
                yield RestoreFleetRequest(method=method, request=request)

        return pieces()

    def _start_history(self, export: bytes) -> None:
        self._history = _History(
            export, max(self._history_bytes, _CHANGE_BYTES_PER_EXPORT_BYTE * len(export)))
        self._broken_while_alone = False
