"""The recorded drives, which live beside the checkout and may be absent."""

import pytest
from support.server import SHARED_DIR


def recorded(name):
    """The path of one. Without it, the test is skipped."""
    path = SHARED_DIR / "data" / name
    if not path.exists():
        pytest.skip(f"{path} is absent")
    return path
