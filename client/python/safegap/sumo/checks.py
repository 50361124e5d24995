"""What is wrong with a simulation, as far as that shows before its first step."""

import math
import sys
import warnings
from typing import Any

from safegap.errors import ConfigWarning, Error
from safegap.sumo import files
from safegap.sumo.errors import BridgeError
from safegap.sumo.options import is_on
from safegap.sumo.selection import Selection


def check_traci(sumo: Any) -> None:
    """traci and SUMO are installed apart, and must speak one version of the protocol."""
    traci = sys.modules.get("traci")
    if traci is None or (hasattr(sumo, "isLibsumo") and sumo.isLibsumo()):
        return
    protocol, release = sumo.getVersion()
    if protocol != traci.constants.TRACI_VERSION:
        raise Error(
            f"the traci in {traci.__file__} speaks version {traci.constants.TRACI_VERSION} of "
            f"TraCI, but {release} speaks {protocol}; install the one that matches, with "
            f"`pip install traci=={release.split()[-1]}`, or uninstall it and set SUMO_HOME")


def check_microscopic(sumo: Any) -> None:
    if is_on(sumo.simulation.getOption("mesosim")):
        raise BridgeError("the simulation is mesoscopic (mesosim), so its vehicles have no gaps or "
                          "speeds to filter; run SUMO with --mesosim=false")


def check_grades(sumo: Any, selection: Selection, max_grade: float) -> None:
    """Refuses a lane beyond `max_grade` on a route that a filtered vehicle is known to take, and
    warns of any other."""
    steep = [(grade, lane.get("id", "")) for lane in files.elements(sumo, "lane", "net-file")
             if abs(grade := _steepest(lane.get("shape", ""))) > max_grade]
    if not steep:
        return
    steep.sort(key=lambda found: -abs(found[0]))
    vehicles = {*sumo.simulation.getLoadedIDList(), *sumo.vehicle.getIDList()}
    driven = {edge for each in vehicles if selection.has(each)
              for edge in sumo.vehicle.getRoute(each)}
    for grade, lane in steep:
        if lane.rpartition("_")[0] in driven:
            raise BridgeError(f"a filtered vehicle's route has a grade of {grade:.4f} on lane "
                              f"{lane!r}, but max_grade is {max_grade:g}")
    grade, lane = steep[0]
    warnings.warn(f"max_grade is {max_grade:g}, but there is a grade of {grade:.4f} on lane "
                  f"{lane!r}, the steepest of {len(steep)} beyond it; the run ends if a filtered "
                  "vehicle gets there", ConfigWarning, stacklevel=3)


def _steepest(shape: str) -> float:
    """Of a polyline whose points are x,y or x,y,z."""
    if shape.count(",") == len(shape.split()):
        return 0.0
    points = [(*map(float, point.split(",")), 0.0) for point in shape.split()]
    return max(((b[2] - a[2]) / run_m for a, b in zip(points, points[1:])
                if (run_m := math.dist(a[:2], b[:2])) > 0), key=abs, default=0.0)
