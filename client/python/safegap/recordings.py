"""Reads what a server has recorded."""

import json
import os
import shutil
import subprocess
import warnings
from typing import Any

import numpy as np
import numpy.typing as npt

from safegap.errors import Error, RecordingError, RecordingWarning
from safegap.ids import Id, as_text

_BAD_INPUT = 2


def _column(values: list[Any]) -> npt.NDArray[Any]:
    if isinstance(values[0], (str, list)):  # Objects, since NumPy's own text drops a final NUL.
        column = np.empty(len(values), object)
        for position, value in enumerate(values):
            column[position] = tuple(value) if isinstance(value, list) else value
        return column
    return np.array(values, type(values[0]) if isinstance(values[0], int) else float)


def history(recording: str | os.PathLike[str], vehicle_id: Id, fleet_id: Id | None = None, *,
            program: str | os.PathLike[str] = "safegap") -> dict[str, npt.NDArray[Any]]:
    """One vehicle's states and answers: an array for each column of `safegap history`.

    A number that is unset is NaN. `fleet_id` is needed only if several fleets have that vehicle.
    `program` defaults to the safegap on PATH.
    """
    if (found := shutil.which(program)) is None:
        raise Error(f"cannot find {program}: install safegap, or add a checkout's build/bin "
                    "to PATH")
    words = ["--vehicle", as_text("vehicle_id", vehicle_id)]
    if fleet_id is not None:
        words += ["--fleet", as_text("fleet_id", fleet_id)]
    if any("\0" in word for word in words):
        raise RecordingError("an ID with a NUL in it cannot be passed to safegap history")
    done = subprocess.run([found, "history", os.path.abspath(recording), "--format=json", *words],
                          stdin=subprocess.DEVNULL, capture_output=True, check=False)
    if done.returncode != 0:
        said = done.stderr.decode(errors="replace").strip().removeprefix("safegap: ")
        raise (RecordingError if done.returncode == _BAD_INPUT else Error)(said)
    result = json.loads(done.stdout)
    for warning in result["warnings"]:
        warnings.warn(warning, RecordingWarning, stacklevel=2)
    samples = result["samples"]
    return {name: _column([sample[name] for sample in samples]) for name in samples[0]}
