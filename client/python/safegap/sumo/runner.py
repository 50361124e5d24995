"""Starts SUMO and runs a configuration to its end through a Bridge."""

import contextlib
import importlib
import os
import shutil
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from safegap.errors import ConfigWarning, Error
from safegap.sumo.bridge import Bridge, BridgeError
from safegap.sumo.models import NEVER_S, WAIT_THRESHOLD, needs_of
from safegap.sumo.options import in_configuration, is_on, take_switch
from safegap.sumo.selection import ALL, Selection
from safegap.sumo.step_method import BALLISTIC, DEFAULT_ACTION_STEP, files_have_action_steps


def _load(names: Sequence[str]) -> Any:
    if "SUMO_HOME" in os.environ:
        sys.path.append(str(Path(os.environ["SUMO_HOME"], "tools")))
    for name in names:
        # libsumo borrows from traci, and lacks an attribute if that is of another release.
        with contextlib.suppress(ImportError, AttributeError):
            return importlib.import_module(name)
    raise Error("cannot import traci: install SUMO, or set SUMO_HOME")


@contextlib.contextmanager
def start_sumo(configuration: Path, *options: str, step_s: float = 0.1,
               gui: bool = False, types: Sequence[str] = (ALL,)) -> Iterator[Any]:
    """Yields libsumo, which is much the faster, or else traci, with the options a Bridge needs.

    The step method is fixed for the whole run: the one that is given, or else the one that SUMO
    would come to by itself. `types` are those that will be filtered, whose models may need more.
    """
    if not configuration.is_file():
        raise BridgeError(f"there is no file {configuration}")
    program = "sumo-gui" if gui else "sumo"
    # A collision is contact, where SUMO would count any gap below minGap. Without SUMO_HOME, it
    # would fetch its schemas from the web.
    defaults = {"--step-length": str(step_s), "--collision.mingap-factor": "0",
                "--no-step-log": "true", "--xml-validation": "never",
                "--xml-validation.routes": "never"}
    given = {option.partition("=")[0] for option in options}
    configured = in_configuration(configuration)
    ballistic, others = take_switch(options, BALLISTIC)
    if ballistic is None and BALLISTIC in configured:
        ballistic = is_on(configured[BALLISTIC])
    if ballistic is None and (DEFAULT_ACTION_STEP in configured
                              or f"--{DEFAULT_ACTION_STEP}" in given):
        ballistic = True
    command = [program, "-c", str(configuration), *others,
               *(f"{name}={value}" for name, value in defaults.items() if name not in given)]
    with contextlib.redirect_stdout(sys.stderr):
        sumo = _load(["traci"] if gui else ["libsumo", "traci"])
        if not sumo.isLibsumo() and shutil.which(program) is None:
            raise Error(f"cannot find {program}: install SUMO")
        failures = (sumo.TraCIException, sumo.FatalTraCIError)
        try:
            sumo.start([*command, f"--{BALLISTIC}={bool(ballistic):d}"])
        except failures as error:
            raise BridgeError(f"SUMO cannot load {configuration}: {error}") from None
    try:
        needs = needs_of(sumo, Selection(sumo, types))
        turns = ballistic is None and (bool(needs.ballistic) or files_have_action_steps(sumo))
        more = []
        if needs.no_startup_delay and f"--{WAIT_THRESHOLD}" not in given:
            more.append(f"--{WAIT_THRESHOLD}={NEVER_S}")
            warnings.warn(f"the type {needs.no_startup_delay!r} has a startup delay, in which SUMO "
                          "aborts if a speed is set; so no vehicle has one in this run",
                          ConfigWarning, stacklevel=3)
        if turns or more:
            sumo.load([*command[1:], f"--{BALLISTIC}={ballistic or turns:d}", *more])
        yield sumo
    except failures as error:
        raise Error(f"SUMO failed: {error}") from None
    finally:
        with contextlib.suppress(*failures):
            sumo.close()


def run_to_end(sumo: Any, bridge: Bridge, after_step: Callable[[], None] = lambda: None) -> None:
    """Until the last vehicle has left, or the configuration's end, which TraCI leaves to us."""
    simulation = sumo.simulation
    end_s = simulation.getEndTime()
    while simulation.getMinExpectedNumber() > 0 and not 0 <= end_s <= simulation.getTime():
        bridge.step()
        after_step()
