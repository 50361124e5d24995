"""Writes safegap.v1.diagnostics: the API's diagnostics as typed Python classes."""

from typing import Any

_DOUBLE, _BOOL, _STRING = 1, 8, 9  # of FieldDescriptorProto.Type
# Every answer has these. Any other number may be unset, if only by an older server.
_ALWAYS_SET = {"disturbance_estimate_mps", "observer_error_bound_mps", "max_safe_accel_mps2",
               "estimated_grade"}

_MODULE = """\
# Generated from filter.proto, whose comments say what each name means.
import enum
import operator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from safegap.v1 import filter_pb2


class Constraint(enum.IntEnum):
    "What set a command."
    {constraints}

    @classmethod
    def _missing_(cls, value: object) -> "Constraint":
        return cls.UNSPECIFIED  # from a newer server


class Reason(enum.IntFlag):
    "The reasons for which an answer is not guaranteed, as a set of bits."
    {reasons}

    @classmethod
    def _missing_(cls, value: Any) -> Any:
        "Takes an entry of a column too."
        return super()._missing_(operator.index(value) if isinstance(value, np.integer) else value)

    @property
    def names(self) -> tuple[str, ...]:
        "Those of the reasons in this set."
        return tuple(name for name, reason in Reason.__members__.items() if reason in self)


@dataclass(frozen=True)
class Diagnostics:
    "Why an answer is what it is."
    {fields}

    @staticmethod
    def of(given: filter_pb2.Diagnostics) -> "Diagnostics":
        return Diagnostics({readers})


@dataclass(frozen=True, eq=False)
class DiagnosticColumns:
    "Diagnostics by position. NaN stands for None; a refused state has NaN, 0, False and ''."
    {columns}

    def __setstate__(self, state: dict[str, object]) -> None:
        "An older pickle gains the columns that it lacks, empty."
        vars(self).update(vars(DiagnosticColumns()) | state)
"""


def _describe(field: Any) -> tuple[str, str, str, str]:
    """Its type, its default, its type in a column, and how it is read from the message."""
    value = f"given.{field.name}"
    if field.type == _BOOL:
        return "bool", "False", "np.bool_", value
    if field.type == _STRING:
        return "str", "''", "np.object_", value
    if field.name in _ALWAYS_SET:
        return "float", "np.nan", "np.float64", value
    if field.type == _DOUBLE:
        return ("float | None", "None", "np.float64",
                f"{value} if given.HasField({field.name!r}) else None")
    return {"constraint": ("Constraint", "Constraint(0)", "np.uint32", f"Constraint({value})"),
            "reasons": ("Reason", "Reason(0)", "np.uint32",
                        f"Reason(sum(1 << number for number in set({value})))")}[field.name]


def source(filter_proto: Any) -> str:
    """`filter_proto` is that file's FileDescriptorProto."""
    named = {each.name: each for each in [*filter_proto.enum_type, *filter_proto.message_type]}
    fields = {field.name: _describe(field) for field in named["Diagnostics"].field}
    lines = "\n    ".join
    return _MODULE.format(
        constraints=lines(f"{value.name.removeprefix('CONSTRAINT_')} = {value.number}"
                          for value in named["Constraint"].value),
        reasons=lines(f"{value.name.removeprefix('REASON_')} = 1 << {value.number}"
                      for value in named["Reason"].value[1:]),
        fields=lines(f"{name}: {kind} = {usual}" for name, (kind, usual, _, _) in fields.items()),
        readers=", ".join(reader for _, _, _, reader in fields.values()),
        columns=lines(f"{name}: NDArray[{kind}] = "
                      f"field(default_factory=lambda: np.zeros(0, {kind}))"
                      for name, (_, _, kind, _) in fields.items()))
