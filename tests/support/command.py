"""Runs the safegap command."""

import json
import subprocess

from support.server import BIN_DIR, PATIENCE_S


def safegap(*words, code=0, **options):
    """The finished process, which must have exited with `code`."""
    done = subprocess.run([BIN_DIR / "safegap", *map(str, words)], capture_output=True,
                          **{"text": True, "timeout": 5 * PATIENCE_S, **options})
    assert done.returncode == code, done.stderr
    return done


def as_json(*words, **options):
    return json.loads(safegap(*words, "--format", "json", **options).stdout)
