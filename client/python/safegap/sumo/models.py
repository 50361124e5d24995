"""What SUMO's car-following models need, once the bridge sets their vehicles' speeds.

SUMO 1.15 aborts if a vehicle moves within its startup delay, which EIDM always has. It also aborts
where EIDM, in Euler steps, plans from a speed that is not its own. TraCI shows neither, so both are
read from the input files.
"""

import xml.etree.ElementTree as xml
from typing import Any, NamedTuple

from safegap.sumo import files
from safegap.sumo.errors import BridgeError
from safegap.sumo.options import number
from safegap.sumo.selection import Selection
from safegap.sumo.step_method import BALLISTIC, is_ballistic

# A startup delay applies only to a vehicle that has stood for longer than this option says.
WAIT_THRESHOLD = "startup-wait-threshold"
NEVER_S = 10**9

_EIDM = "EIDM"
_MODEL_TAG = "carFollowing-"


class Needs(NamedTuple):
    """For each need, a filtered type that has it, or an empty string."""

    ballistic: str
    no_startup_delay: str


def needs_of(sumo: Any, selection: Selection) -> Needs:
    default_model = sumo.simulation.getOption("carfollow.model")
    types: dict[str, dict[str, str]] = {name: {} for name in sumo.vehicletype.getIDList()}
    for each in files.elements(sumo, "vType", "additional-files", "route-files"):
        types[each.get("id", "")] = _attributes(each)
    eidm = delayed = ""
    for name, given in types.items():
        if selection.has_type(name):
            if given.get("carFollowModel", default_model) == _EIDM:
                eidm = name
            elif number(given.get("startupDelay", "")) > 0:
                delayed = name
    return Needs(eidm, delayed or eidm)


def check_models(sumo: Any, selection: Selection) -> None:
    needs = needs_of(sumo, selection)
    if needs.ballistic and not is_ballistic(sumo):
        raise BridgeError(f"the type {needs.ballistic!r} follows by {_EIDM}, with which SUMO "
                          f"aborts if speeds are set in Euler steps; start it with --{BALLISTIC}")
    if needs.no_startup_delay and number(sumo.simulation.getOption(WAIT_THRESHOLD)) < NEVER_S:
        raise BridgeError(f"the type {needs.no_startup_delay!r} has a startup delay, in which SUMO "
                          f"aborts if a speed is set; start it with --{WAIT_THRESHOLD}={NEVER_S}")


def _attributes(vehicle_type: xml.Element) -> dict[str, str]:
    """A model and its parameters may also be given in an element of their own."""
    found = dict(vehicle_type.attrib)
    for child in vehicle_type:
        if child.tag.startswith(_MODEL_TAG):
            found.update(child.attrib, carFollowModel=child.tag.removeprefix(_MODEL_TAG))
    return found
