import re
import subprocess
import sys

import pytest

from support.server import SOURCE_DIR

EXAMPLES = sorted(SOURCE_DIR.glob("client/examples/[0-9][0-9]_*.py"))


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.name)
def test_an_example_is_short_and_runs(example):
    assert len(example.read_text().splitlines()) < 60
    subprocess.run([sys.executable, "-B", example], check=True)


def test_filtered_cars_keep_the_ring_moving(tmp_path):
    ring = SOURCE_DIR / "client/examples/09_ring.py"
    said = subprocess.run(
        [sys.executable, "-B", "-W", "error::UserWarning", ring, tmp_path / "ring.png"],
        check=True, stdout=subprocess.PIPE, text=True).stdout
    alone_mps, filtered_mps = map(float, re.findall(r"mean speed (\S+) m/s", said))
    ratio = float(re.search(r"ratio (\S+)", said)[1])
    assert ratio == pytest.approx(filtered_mps / alone_mps, abs=0.01) and ratio >= 0.9
    assert re.search(r"^filtered: .* lowest h \d\S* m, guaranteed 100.00 %$", said, re.M)
    assert (tmp_path / "ring.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("page", ["python.md", "connecting.md", "traffic.md", "recordings.md"])
def test_the_manuals_code_runs(page, tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (SOURCE_DIR / "docs" / page).read_text(), re.S)
    assert blocks
    subprocess.run([sys.executable, "-B", "-c", "\n".join(blocks)], check=True, cwd=tmp_path)
