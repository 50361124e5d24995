"""Builds messages from users' values, with errors that name the field."""

import difflib
from collections.abc import Callable
from numbers import Integral
from typing import Any, TypeVar

from google.protobuf.message import Message

from safegap.errors import InvalidArgumentError
from safegap.ids import with_text_ids
from safegap.v1 import config_pb2, recovery_pb2

M = TypeVar("M", bound=Message)


def build(kind: type[M], **fields: Any) -> M:
    """A message with those fields. None leaves a field unset."""
    fields = with_text_ids(fields)
    try:
        return kind(**fields)
    except (TypeError, ValueError, OverflowError):
        known = list(kind.DESCRIPTOR.fields_by_name)
        for name, value in fields.items():
            if name not in known:
                hint = "".join(f"; did you mean {near}?"
                               for near in difflib.get_close_matches(name, known, 1))
                raise InvalidArgumentError(f"{kind.__name__} has no field {name}{hint}",
                                           field=name) from None
            try:
                kind(**{name: value})
            except (TypeError, ValueError, OverflowError) as error:
                raise InvalidArgumentError(f"{name} is not valid: {error}", field=name) from None
        raise


def parser(kind: type[M]) -> Callable[[bytes], tuple[M, recovery_pb2.Receipt | None]]:
    """Reads an answer of that kind, and takes out its receipt."""
    def parse(data: bytes) -> tuple[M, recovery_pb2.Receipt | None]:
        answer = kind.FromString(data)
        if (receipt := getattr(answer, "receipt", None)) is None or not answer.HasField("receipt"):
            return answer, None
        answer.ClearField("receipt")
        return answer, receipt

    return parse


def _enum_number(field: str, given: object) -> int:
    """The value of a config's enum field, from its number or any spelling of its name."""
    prefix = f"{field.upper()}_"
    values = config_pb2.VehicleConfig.DESCRIPTOR.fields_by_name[field].enum_type.values
    numbers: dict[str, int] = {one.name.removeprefix(prefix).lower(): one.number for one in values}
    if isinstance(given, str):
        word = given.upper().replace("-", "_").removeprefix(prefix).lower()
        if word in numbers:
            return numbers[word]
    elif isinstance(given, Integral) and not isinstance(given, bool):
        # A newer server may know a number that this package does not.
        return int(given)
    words = ", ".join(f'"{word}"' for word, number in numbers.items() if number != 0)
    raise InvalidArgumentError(f"{field} is {given!r}; it must be one of {words}", field=field)


def make_config(base: config_pb2.VehicleConfig | None = None, /,
                **fields: Any) -> config_pb2.VehicleConfig:
    """A copy of `base` with those fields set. A policy may be spelled as "dob_cbf", a preset as
    "car" and an integrator as "forward_euler"."""
    for name in "policy", "preset", "integrator":
        if fields.get(name) is not None:
            fields[name] = _enum_number(name, fields[name])
    config = config_pb2.VehicleConfig()
    if base is not None:
        config.CopyFrom(base)
    config.MergeFrom(build(config_pb2.VehicleConfig, **fields))
    return config
