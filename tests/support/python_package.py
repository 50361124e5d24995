"""Importing this puts the `safegap` package and safegap-server in reach, of children too."""

import os
import runpy
import sys

from support.server import BIN_DIR, SOURCE_DIR

PACKAGE_DIR = SOURCE_DIR / "client" / "python"

runpy.run_path(str(PACKAGE_DIR / "tools" / "stubs.py"), run_name="__main__")
sys.path.insert(0, str(PACKAGE_DIR))
os.environ["PYTHONPATH"] = str(PACKAGE_DIR)
os.environ["PATH"] = f"{BIN_DIR}{os.pathsep}{os.environ['PATH']}"
