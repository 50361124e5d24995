"""Which vehicles are filtered."""

from collections.abc import Sequence
from typing import Any

from safegap.sumo import files

ALL = "all"


class Selection:
    """The vehicles of some vTypes and vTypeDistributions, or all."""

    def __init__(self, sumo: Any, names: Sequence[str]) -> None:
        self._api = sumo.vehicle
        self._types = set(names)
        self.everything = ALL in names and ALL not in sumo.vehicletype.getIDList()
        # Whether a name stands for several types, which one config would hardly fit.
        self.is_group = self.everything
        if self.everything:
            return
        members = {
            each.get("id", ""): [*each.get("vTypes", "").split(),
                                 *(t.get("id", "") for t in each.iter("vType"))]
            for each in files.elements(sumo, "vTypeDistribution", "additional-files", "route-files")
        }
        while groups := self._types & members.keys():
            self.is_group = True
            for group in groups:
                self._types.update(members.pop(group))

    def has_type(self, name: str) -> bool:
        return self.everything or name in self._types

    def has(self, vehicle_id: str) -> bool:
        # SUMO gives a vehicle that was changed through TraCI a type of its own, TYPE@VEHICLE.
        return self.everything or (
            self._api.getTypeID(vehicle_id).removesuffix("@" + vehicle_id) in self._types)
