"""The service's answers. proto/safegap/v1/filter.proto says what each field means."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from safegap.errors import Refusal
from safegap.v1 import filter_pb2
from safegap.v1.diagnostics import Constraint, DiagnosticColumns, Diagnostics, Reason

__all__ = ["Command", "Commands", "Constraint", "DiagnosticColumns", "Diagnostics", "Reason"]


class ReasonColumn(np.ndarray[Any, np.dtype[np.uint32]]):
    """Each vehicle's Reason as a number. `reason in column` says whether some vehicle has it."""

    def __contains__(self, wanted: object) -> bool:
        if isinstance(wanted, Reason) and wanted:
            return bool((self & wanted == wanted).any())
        return super().__contains__(wanted)

    def __array_wrap__(self, result: Any, *context: Any) -> Any:
        """What is computed from the column is plain NumPy."""
        return np.asarray(result)[()]


def _unpickle(answer: "Command | Commands", state: dict[str, object]) -> None:
    """An older pickle gains the fields that it lacks, as an older server's answer does."""
    vars(answer).update({"collision_free": state["guaranteed"], "config_revision": 0, **state})


@dataclass(frozen=True)
class Command:
    """The answer to one state."""

    # The u to apply until the next command. It is net only with `net_acceleration`.
    accel_mps2: float
    # h stays at or above 0 for as long as the lead and the config stay the same, the world keeps
    # within that config, valid states come on time and each command is applied.
    guaranteed: bool
    diagnostics: Diagnostics
    # The weaker promise, on the same terms: the gap stays at or above 0. `guaranteed` implies it.
    collision_free: bool = False
    # Changes with every change of the fleet's config. 0 if nothing was ever declared.
    config_revision: int = field(default=0, compare=False)

    __setstate__ = _unpickle

    def __post_init__(self) -> None:
        if self.guaranteed:  # An older server says no more than that.
            object.__setattr__(self, "collision_free", True)

    @staticmethod
    def of(command: filter_pb2.SafeCommand, config_revision: int = 0) -> "Command":
        return Command(command.accel_mps2, command.guaranteed, Diagnostics.of(command.diagnostics),
                       command.collision_free, config_revision)


@dataclass(frozen=True, eq=False)
class Commands:
    """The answers to one tick of a fleet, by position. Each array is as its field of Command."""

    accel_mps2: NDArray[np.float64]  # Full braking where a state was refused.
    guaranteed: NDArray[np.bool_]
    diagnostics: DiagnosticColumns | None = None
    refusals: tuple[Refusal, ...] = ()
    # Left out, it is as `guaranteed`.
    collision_free: NDArray[np.bool_] = field(default_factory=lambda: np.zeros(0, np.bool_))
    config_revision: int = 0

    __setstate__ = _unpickle

    def __post_init__(self) -> None:
        if len(self.collision_free) == 0:
            object.__setattr__(self, "collision_free", np.array(self.guaranteed, np.bool_))
