import pytest

import support.python_package  # noqa: F401


@pytest.fixture
def client(server):
    import safegap

    with safegap.Client(server.address, "depot", timeout_s=60) as connected:
        yield connected
