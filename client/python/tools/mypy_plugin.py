"""Generates the stubs before mypy looks for them."""

import runpy
from pathlib import Path

from mypy.plugin import Plugin


def plugin(version: str) -> type[Plugin]:
    runpy.run_path(str(Path(__file__).with_name("stubs.py")), run_name="__main__")
    return Plugin
