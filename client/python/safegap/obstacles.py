"""More things to stay behind than the lead, as users give them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from safegap.errors import InvalidArgumentError
from safegap.ids import Ids, as_text
from safegap.v1 import filter_pb2

# A message, or a dict of its fields.
ObstacleLike = filter_pb2.Obstacle | Mapping[str, Any]


@dataclass(frozen=True, eq=False)
class ObstacleColumns:
    """The obstacles of a tick of columns, in any order. Each array has an entry an obstacle, or is
    one number for all."""

    positions: ArrayLike  # in `vehicle_ids`, of the vehicle that has it
    ids: Ids  # always a list
    gap_m: ArrayLike  # Infinite: there, but not measured.
    speed_mps: ArrayLike | None = None  # NaN: no reading.
    standstill_gap_m: ArrayLike | None = None  # NaN: the config's.


def plain_obstacles(obstacles: Iterable[ObstacleLike]) -> list[ObstacleLike]:
    """As protobuf takes them. In a dict, the ID may be an integer and an infinite gap is none."""
    if isinstance(obstacles, (str, bytes, Mapping)) or not isinstance(obstacles, Iterable):
        raise InvalidArgumentError("obstacles must be a list of Obstacle messages or of dicts",
                                   field="obstacles")
    return [_plain(each) if isinstance(each, Mapping) else each for each in obstacles]


def _plain(obstacle: Mapping[str, Any]) -> dict[str, Any]:
    fields = dict(obstacle)
    if fields.get("id") is not None:
        fields["id"] = as_text("obstacles.id", fields["id"])
    if fields.get("gap_m") == math.inf:
        del fields["gap_m"]
    return fields


def rows_with_plain_obstacles(rows: Iterable[Any]) -> Iterable[Any]:
    """Each row is a message, or a dict of its fields."""
    if not isinstance(rows, Iterable):
        return rows  # for the builder of the request to judge
    return [row | {"obstacles": plain_obstacles(row["obstacles"])}
            if isinstance(row, dict) and row.get("obstacles") is not None else row for row in rows]
