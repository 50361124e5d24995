"""The service's answers. proto/safegap/v1/filter.proto says what each field means."""

import enum
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

from safegap.errors import Refusal
from safegap.v1 import filter_pb2


class Constraint(enum.IntEnum):
    """What set a command."""

    UNSPECIFIED = 0
    NONE = 1
    ACCEL_LIMIT = 2
    BRAKE_LIMIT = 3
    BARRIER = 4
    APPROACH = 5
    FLOOR = 6
    REOPENING = 7
    COLLISION_FLOOR = 8
    HOLD = 9

    @classmethod
    def _missing_(cls, value: object) -> "Constraint":
        return cls.UNSPECIFIED  # from a newer server


class Reason(enum.IntFlag):
    """The reasons for which an answer is not guaranteed, as a set of bits."""

    POLICY = 1 << 1
    NO_LEAD = 1 << 2
    INSUFFICIENT_MARGIN = 1 << 3
    LATE_SAMPLE = 1 << 4
    RESIDUAL = 1 << 5
    GRADE = 1 << 6
    LEAD_BRAKING = 1 << 7
    GAP_MISMATCH = 1 << 8
    OVERRIDE = 1 << 9
    UNMODELLED_DELAY = 1 << 10
    PROOF_VOIDED = 1 << 11
    COMMAND_OVERFLOW = 1 << 12


@dataclass(frozen=True)
class Diagnostics:
    """Why an answer is what it is."""

    margin_m: float | None
    disturbance_estimate_mps: float
    observer_error_bound_mps: float
    observer_residual_mps: float | None
    observer_error_mps: float | None
    max_safe_accel_mps2: float
    estimated_grade: float
    constraint: Constraint
    reasons: Reason
    cold_start: bool
    intervened: bool
    saturated: bool
    theorem_conditions_hold: bool


_DIAGNOSTICS = [each.name for each in fields(Diagnostics)]


@dataclass(frozen=True)
class Command:
    """The answer to one state."""

    # The u to apply until the next command. It is not the net acceleration.
    accel_mps2: float
    # h stays at or above 0 for as long as the lead and the config stay the same, the world keeps
    # within that config, valid states come on time and each command is applied.
    guaranteed: bool
    diagnostics: Diagnostics
    # The weaker promise, on the same terms: the gap stays at or above 0. `guaranteed` implies it.
    collision_free: bool = False

    def __post_init__(self) -> None:
        if self.guaranteed:  # An older server says no more than that.
            object.__setattr__(self, "collision_free", True)

    @staticmethod
    def of(command: filter_pb2.SafeCommand) -> "Command":
        given = command.diagnostics
        values: dict[str, Any] = {name: getattr(given, name) for name in _DIAGNOSTICS}
        for name in ("margin_m", "observer_residual_mps", "observer_error_mps"):
            if not given.HasField(name):
                values[name] = None
        values["constraint"] = Constraint(given.constraint)
        values["reasons"] = Reason(sum(1 << number for number in set(given.reasons)))
        return Command(command.accel_mps2, command.guaranteed, Diagnostics(**values),
                       command.collision_free)


@dataclass(frozen=True, eq=False)
class DiagnosticColumns:
    """Diagnostics by position. NaN stands for None; a refused state has NaN, 0 and False."""

    margin_m: NDArray[np.float64]
    disturbance_estimate_mps: NDArray[np.float64]
    observer_error_bound_mps: NDArray[np.float64]
    observer_residual_mps: NDArray[np.float64]
    observer_error_mps: NDArray[np.float64]
    max_safe_accel_mps2: NDArray[np.float64]
    estimated_grade: NDArray[np.float64]
    constraint: NDArray[np.uint32]  # values of Constraint
    reasons: NDArray[np.uint32]  # bits of Reason
    cold_start: NDArray[np.bool_]
    intervened: NDArray[np.bool_]
    saturated: NDArray[np.bool_]
    theorem_conditions_hold: NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Commands:
    """The answers to one tick of a fleet, by position. Each array is as its field of Command."""

    accel_mps2: NDArray[np.float64]  # Full braking where a state was refused.
    guaranteed: NDArray[np.bool_]
    diagnostics: DiagnosticColumns | None = None
    refusals: tuple[Refusal, ...] = ()
    # Left out, it is as `guaranteed`.
    collision_free: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, np.bool_))

    def __post_init__(self) -> None:
        if len(self.collision_free) == 0:
            object.__setattr__(self, "collision_free", np.array(self.guaranteed, np.bool_))
