"""What the client raises."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import grpc

from safegap.v1 import filter_pb2


class Error(Exception):
    """The base of this package's exceptions."""


class RpcError(Error):
    """A request failed as a whole. `code` names the gRPC status, as in "DATA_LOSS"."""

    def __init__(self, message: str, code: str = "UNKNOWN") -> None:
        super().__init__(message)
        self.code = code


class InvalidArgumentError(RpcError, ValueError):
    """A request was refused and changed nothing. `field` is the one at fault, or empty."""

    def __init__(self, message: str, code: str = "INVALID_ARGUMENT", *, field: str = "") -> None:
        super().__init__(message, code)
        # Fields are the only words with an underscore in the server's messages, bar three, and the
        # culprit comes first. Quoted IDs are the user's text.
        named = re.search(r"\b(policy|preset|integrator|[a-z]+(_[a-z0-9]+)+)\b",
                          re.sub(r'"(\\.|[^"\\])*"', "", message))
        self.field = field or (named[0] if named else "")


class NotFoundError(RpcError, LookupError):
    """There is no such fleet or vehicle."""


class AccessError(RpcError):
    """The token is missing or unknown, or does not open this fleet."""


class LimitError(RpcError):
    """The request is beyond a limit of the server. The message names its flag."""


class SecondWriterError(RpcError):
    """Never raised, since a fleet may have any number of writers. Older programs name it."""


class UnavailableError(RpcError):
    """The server cannot be reached, or went away."""


class DeadlineError(UnavailableError):
    """The server did not answer in time."""


_BY_CODE: dict[str, type[RpcError]] = {
    "INVALID_ARGUMENT": InvalidArgumentError,
    "NOT_FOUND": NotFoundError,
    "UNAUTHENTICATED": AccessError,
    "PERMISSION_DENIED": AccessError,
    "RESOURCE_EXHAUSTED": LimitError,
    "UNAVAILABLE": UnavailableError,
    "DEADLINE_EXCEEDED": DeadlineError,
    # What gRPC makes of a connection that breaks during a call.
    "CANCELLED": UnavailableError,
    "INTERNAL": UnavailableError,
    "UNKNOWN": UnavailableError,
}


def from_grpc(error: grpc.RpcError, address: str) -> RpcError:
    code = error.code().name
    kind = _BY_CODE.get(code, RpcError)
    message = error.details() or code
    if issubclass(kind, UnavailableError):
        message = f"no answer from {address}: {message}"
    return kind(message, code)


@dataclass(frozen=True)
class Refusal:
    """One state or lead speed that the service refused. It changed nothing."""

    position: int
    vehicle_id: str
    field: str
    code: str  # An ErrorCode without its prefix, as in "NOT_FINITE".
    message: str
    # What to apply: full braking for a state, and for a lead speed the answer given without it.
    fallback_accel_mps2: float

    @staticmethod
    def of(error: filter_pb2.Error, position: int, vehicle_id: str, fallback: float) -> "Refusal":
        code = error.DESCRIPTOR.fields_by_name["code"].enum_type.values_by_number.get(error.code)
        name = code.name.removeprefix("ERROR_CODE_") if code else str(error.code)
        return Refusal(position, vehicle_id, error.field, name, error.message, fallback)


class StateError(Error, ValueError):
    """The service refused some of a tick, and took the rest. The attributes are of the first."""

    def __init__(self, refusals: Sequence[Refusal]) -> None:
        super().__init__(refusals)
        self.refusals = tuple(refusals)
        self.vehicle_id = refusals[0].vehicle_id
        self.field = refusals[0].field
        self.fallback_accel_mps2 = refusals[0].fallback_accel_mps2

    def __str__(self) -> str:
        more = f" (and {len(self.refusals) - 1} more)" if len(self.refusals) > 1 else ""
        return f"vehicle {self.vehicle_id!r}: {self.refusals[0].message}{more}"


class ForkError(Error, RuntimeError):
    """A client cannot work in this process, because of a fork. The message names the cure."""


class RecordingError(Error, ValueError):
    """A recording cannot be read, or lacks what was asked for."""


class RecordingWarning(UserWarning):
    """A recording is not whole, or was made by a build that answers otherwise."""


class ConfigWarning(UserWarning):
    """A config that is allowed but probably not meant."""


class AdviceWarning(UserWarning):
    """The fleet does not move as its config says. `field` is the one to set."""

    def __init__(self, message: str, field: str = "") -> None:
        super().__init__(message)
        self.field = field
