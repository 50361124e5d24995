import re
import subprocess
import sys

import pytest

from support.server import SOURCE_DIR


@pytest.mark.parametrize("example", sorted(SOURCE_DIR.glob("client/examples/[0-9][0-9]_*.py")),
                         ids=lambda path: path.name)
def test_an_example_is_short_and_runs(example):
    assert len(example.read_text().splitlines()) < 60
    subprocess.run([sys.executable, "-B", example], check=True)


@pytest.mark.parametrize("page", ["python.md", "connecting.md"])
def test_the_manuals_code_runs(page):
    blocks = re.findall(r"```python\n(.*?)```", (SOURCE_DIR / "docs" / page).read_text(), re.S)
    assert blocks
    subprocess.run([sys.executable, "-B", "-c", "\n".join(blocks)], check=True)
