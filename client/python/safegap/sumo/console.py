"""What the command shows while SUMO runs. None of it goes to standard output."""

import contextlib
import ctypes
import os
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from safegap.sumo.report import Report

_STDOUT, _STDERR = 1, 2
_FIRST_AFTER_S = 3.0
_EVERY_S = 10.0
_ON_TERMINAL_EVERY_S = 0.5


@contextlib.contextmanager
def output_to_stderr() -> Iterator[None]:
    """Also that of libsumo and of child processes, which pass sys.stdout by."""
    sys.stdout.flush()
    saved = os.dup(_STDOUT)
    os.dup2(_STDERR, _STDOUT)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        if os.name == "posix":
            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, _STDOUT)
        os.close(saved)


class Progress:
    """A line on standard error now and then. A short run shows none."""

    def __init__(self, simulation: Any, report: Report,
                 clock: Callable[[], float] = time.monotonic) -> None:
        self._simulation = simulation
        self._report = report
        self._clock = clock
        self._due_s = clock() + _FIRST_AFTER_S
        self._in_place = sys.stderr.isatty()
        self._shown = False

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *error: object) -> None:
        if self._shown and self._in_place:
            print("\r\033[K", end="", file=sys.stderr, flush=True)

    def update(self) -> None:
        if (now_s := self._clock()) < self._due_s:
            return
        self._due_s = now_s + (_ON_TERMINAL_EVERY_S if self._in_place else _EVERY_S)
        self._shown = True
        end_s, r = self._simulation.getEndTime(), self._report
        line = (f"safegap-sumo: {self._simulation.getTime():.0f} s"
                f"{f' of {end_s:.0f} s' if end_s >= 0 else ''}, {r.vehicles} departed, "
                f"{r.arrived} arrived, {r.collisions} collided")
        print(f"\r{line}\033[K" if self._in_place else line + "\n", end="", file=sys.stderr,
              flush=True)
