"""Reads SUMO's options as SUMO does."""

import math
import xml.etree.ElementTree as xml
from collections.abc import Sequence
from pathlib import Path

from safegap.sumo.errors import BridgeError

_ON = "1", "true", "t", "yes", "on", "x"
_OFF = "0", "false", "f", "no", "off", "-"


def is_on(value: str) -> bool:
    return value.lower() in _ON


def number(value: str) -> float:
    """0 for what is no plain number. If it is wrong, SUMO says so."""
    try:
        return float(value) if math.isfinite(float(value)) else 0.0
    except ValueError:
        return 0.0


def in_configuration(configuration: Path) -> dict[str, str]:
    """The options that a .sumocfg sets."""
    try:
        elements = xml.parse(configuration).iter()
    except xml.ParseError as error:
        raise BridgeError(f"SUMO cannot load {configuration}: {error}") from None
    return {each.tag: value for each in elements
            if (value := each.get("value") or each.get("v") or (each.text or "").strip())}


def take_switch(words: Sequence[str], name: str) -> tuple[bool | None, list[str]]:
    """The value of a boolean option on a command line, if it is there, and the other words."""
    for place, word in enumerate(words):
        flag, equals, value = word.partition("=")
        if flag != "--" + name:
            continue
        rest = list(words[place + 1:])
        if not equals:
            value = rest.pop(0) if rest and rest[0].lower() in _ON + _OFF else _ON[0]
        if value.lower() not in _ON + _OFF:
            raise BridgeError(f"--{name} must be true or false, not {value!r}")
        return is_on(value), [*words[:place], *rest]
    return None, list(words)
