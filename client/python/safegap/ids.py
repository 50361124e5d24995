"""IDs as users give them. An integer stands for its decimal text."""

from collections.abc import Iterable, Sequence
from typing import Any, Union

import numpy as np
from numpy.typing import NDArray

from safegap.errors import InvalidArgumentError

Id = Union[str, int, np.integer[Any]]
Ids = Union[Sequence[Id], NDArray[np.str_], NDArray[np.integer[Any]]]


def _is_text(kind: type) -> bool:
    return issubclass(kind, (str, bytes))  # protobuf reads bytes as UTF-8


def _is_integer(kind: type) -> bool:
    return issubclass(kind, (int, np.integer)) and kind is not bool


def as_text(name: str, given: Any) -> str:
    """One ID. `name` is the argument that it came in."""
    if _is_integer(type(given)):
        return str(int(given))
    if not _is_text(type(given)):
        raise InvalidArgumentError(
            f"{name} takes strings and integers, not the {type(given).__name__} {given!r}",
            field=name)
    text: str = given
    return text


def with_text_ids(fields: dict[str, Any]) -> dict[str, Any]:
    """The fields of a message, with each single ID as text."""
    return {name: as_text(name, value) if name.endswith("_id") and value is not None else value
            for name, value in fields.items()}


def rows_with_text_ids(rows: Iterable[Any]) -> Iterable[Any]:
    """Each row is a message, or a dict of its fields."""
    if not isinstance(rows, Iterable):
        return rows  # for the builder of the request to judge
    return [with_text_ids(row) if isinstance(row, dict) else row for row in rows]


class IdReader:
    """Reads one argument's list of IDs, call after call. One that has not changed costs little."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._last: tuple[tuple[Any, ...], tuple[str, ...]] = (), ()

    def read(self, ids: Ids) -> tuple[str, ...]:
        """The IDs as text, safe from later changes by the caller."""
        listed = ids.tolist() if isinstance(ids, np.ndarray) else ids
        if isinstance(listed, (str, bytes)) or not isinstance(listed, Iterable):
            raise InvalidArgumentError(f"{self._name} must be a list of IDs", field=self._name)
        given: tuple[Any, ...] = tuple(listed)
        last_given, last_texts = self._last
        if given is last_given:
            return last_texts
        # True and 1.0 equal 1, so only text is known by its value alone.
        if given == last_given and (last_given is last_texts or all(
                _is_integer(kind) or _is_text(kind) for kind in set(map(type, given)))):
            texts = given if last_given is last_texts else last_texts
        elif all(map(_is_text, set(map(type, given)))):
            texts = given
        else:
            texts = tuple(as_text(self._name, each) for each in given)
        self._last = given, texts
        return texts
