"""Reads from a simulation's input files what TraCI does not tell."""

import gzip
import xml.etree.ElementTree as xml
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from safegap.sumo.errors import BridgeError


def elements(sumo: Any, tag: str, *options: str) -> Iterator[xml.Element]:
    """Each such element in the files that those options of SUMO name.

    A file that is not there is passed over, since SUMO may run on another machine.
    """
    for option in options:
        for name in sumo.simulation.getOption(option).split(","):
            yield from _read(Path(name.strip()), tag)


def _read(path: Path, tag: str) -> Iterator[xml.Element]:
    if not path.is_file():
        return
    try:
        with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as file:
            for _, element in xml.iterparse(file):
                if element.tag == tag:
                    yield element
                elif element.tag == "include":
                    yield from _read(path.parent / element.get("href", ""), tag)
                del element[:]  # The file may be large.
    except (OSError, xml.ParseError) as error:
        raise BridgeError(f"cannot read {path}: {error}") from None
