"""Which way SUMO steps. Its option does not always tell.

Unless --step-method.ballistic is set, to either value, SUMO turns ballistic as soon as it meets
--default.action-step-length, or a type whose action step is longer than the step. That may be in
the middle of a run, and the option reads "false" all the same.
"""

import math
from typing import Any, NoReturn

from safegap.sumo import files
from safegap.sumo.errors import BridgeError
from safegap.sumo.options import is_on, number

BALLISTIC = "step-method.ballistic"
DEFAULT_ACTION_STEP = "default.action-step-length"

_SAME_M = 1e-8
# TraCI gives an option as it was spelled. So any other word shows that it was set.
_UNSET = "false"
_CURE = (f"start SUMO with --{BALLISTIC}=1, or with --{BALLISTIC}=0 to keep Euler steps (written "
         f"so, since '{_UNSET}' cannot be told from the default)")


def is_ballistic(sumo: Any) -> bool:
    return is_on(sumo.simulation.getOption(BALLISTIC))


def files_have_action_steps(sumo: Any) -> bool:
    """Whether a type, loaded yet or not, acts less often than SUMO steps."""
    two_steps_ms = round(2000 * sumo.simulation.getDeltaT())  # SUMO rounds down to whole steps.
    return any(round(1000 * number(each.get("actionStepLength", ""))) >= two_steps_ms
               for each in files.elements(sumo, "vType", "additional-files", "route-files"))


def check_step(vehicle_id: str, covered_m: float, from_mps: float, to_mps: float, step_s: float,
               ballistic: bool) -> None:
    """Of a step that does not fit the declared method: ends the run if it fits the other."""
    other_m = (to_mps if ballistic else (from_mps + to_mps) / 2) * step_s
    if math.isclose(covered_m, other_m, rel_tol=0, abs_tol=_SAME_M):
        declared, other = ("ballistic", "Euler") if ballistic else ("Euler", "ballistic")
        raise BridgeError(f"{declared} steps were declared, but SUMO moves vehicle {vehicle_id!r} "
                          f"in {other} steps, so no promise can be relied on; {_CURE}")


class StepMethodWatch:
    """Ends a run in which SUMO may have turned ballistic by itself."""

    def __init__(self, sumo: Any) -> None:
        self._types = sumo.vehicletype
        self._step_s: float = sumo.simulation.getDeltaT()
        self._may_turn = sumo.simulation.getOption(BALLISTIC) == _UNSET
        if self._may_turn and number(sumo.simulation.getOption(DEFAULT_ACTION_STEP)):
            self._refuse(f"--{DEFAULT_ACTION_STEP} is set")
        self.check()

    def check(self) -> None:
        if self._may_turn:
            for name in self._types.getIDList():
                if (action_s := self._types.getActionStepLength(name)) > self._step_s:
                    self._refuse(f"the type {name!r} has an action step of {action_s:g} s")

    @staticmethod
    def _refuse(cause: str) -> NoReturn:
        raise BridgeError(f"{cause}, so SUMO may have changed its step method; {_CURE}")
