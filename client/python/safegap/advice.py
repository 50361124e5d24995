"""Passes the server's advice on a fleet to the user, as warnings."""

import inspect
import warnings
from collections.abc import Iterable

from safegap.errors import AdviceWarning
from safegap.v1.advice_pb2 import Advice


class Announcer:
    """Warns of the advice on each field once, and again only after that advice has gone away."""

    def __init__(self, fleet_id: str) -> None:
        self._prefix = f"fleet {fleet_id!r}: " if fleet_id else ""
        self._announced: set[str] = set()

    def announce(self, standing: Iterable[Advice]) -> None:
        """`standing` is all the advice that the fleet has now."""
        messages = {advice.field: advice.message for advice in standing}
        self._announced &= messages.keys()
        for field, message in messages.items():
            if field not in self._announced:
                self._announced.add(field)  # first, since a filter may raise the warning
                warnings.warn(AdviceWarning(self._prefix + message, field),
                              stacklevel=_level_of_user())


def _level_of_user() -> int:
    """The stacklevel, for this function's caller, of the nearest line outside the package."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "safegap":
        frame, level = frame.f_back, level + 1
    return level
