"""Names a column tick's vehicles and leads only when they have changed."""

import secrets
from typing import Any


class Roster:
    """What the server is known to remember of this client's last column tick."""

    def __init__(self) -> None:
        self._id = "python-" + secrets.token_hex(8)
        self.remember((), ())

    def remember(self, vehicle_ids: tuple[str, ...], lead_ids: tuple[str, ...]) -> None:
        self._known = vehicle_ids, lead_ids

    def forget(self) -> None:
        self.remember((), ())

    def fields(self, vehicle_ids: tuple[str, ...], lead_ids: tuple[str, ...]) -> dict[str, Any]:
        """The fields of a FilterColumnsRequest that bring the server up to date."""
        known_vehicles, known_leads = self._known
        fields: dict[str, Any] = {"roster_id": self._id}
        same_vehicles = vehicle_ids is known_vehicles or vehicle_ids == known_vehicles
        # Only a new definition takes the lead IDs away.
        if not same_vehicles or (known_leads and not lead_ids):
            return fields | {"vehicle_ids": vehicle_ids, "lead_ids": lead_ids}
        if lead_ids is not known_leads and lead_ids != known_leads:
            fields["lead_ids"] = lead_ids
        return fields
